#include "models/shepherd/reference_dogs.hpp"

#include "models/shepherd/memory.hpp"
#include "models/shepherd/reference_cage.hpp"
#include "models/shepherd/reference_ground.hpp"

namespace kelpie::detail {
namespace {

using Memory = herding::MemoryLayout;

std::vector<std::size_t> attended_by_local_dog(const Config& config, const State& state,
                                               std::size_t dog, CloseCalls& calls) {
  const std::vector<Seen> all = sheep_near(state, dog, kInfinity, calls);
  std::vector<Seen> visible = all;
  const double* memory = &state.memory[Memory::dog(dog - state.flock)];
  const Point blind_side =
      position_of(state, dog) - Point{memory[Memory::kLastCentre], memory[Memory::kLastCentre + 1]};
  const double blind_angle = config.number("dogs.blind_angle");
  if (memory[Memory::kRemembers] != 0 && norm(blind_side) > 0 && blind_angle > 0) {
    std::erase_if(visible, [&](const Seen& sheep) {
      return sheep.distance > 0 && in_cone(sheep, blind_side, blind_angle, calls);
    });
  }
  std::vector<std::size_t> ids;
  for (const Seen& sheep :
       nearest_of(visible.empty() ? all : visible, config.integer("dogs.nearest"), calls)) {
    ids.push_back(sheep.id);
  }
  std::sort(ids.begin(), ids.end());
  return ids;
}

/// The sheep that are a gather dog's to fetch.
std::vector<std::size_t> share_of_gather_dog(const Config& config, const State& state,
                                             std::size_t dog, const Gathering& gathering,
                                             CloseCalls& calls) {
  const double bins = 256.0 * static_cast<double>(state.outsiders);
  const double inner = 0.8 * config.number("goal.radius");
  std::vector<std::pair<double, std::size_t>> by_bin;
  for (std::size_t i = 0; i < state.flock; ++i) {
    const Point x = position_of(state, i);
    if (calls.at_most(norm(x), inner, 8 * kRounding * inner) || !gathering.is_astray(i)) continue;
    // The way round the square |x| = |y| = 1 from its corner (-1, -1), as a share of the whole.
    const Point edge = (1 / std::max(std::abs(x[0]), std::abs(x[1]))) * x;
    const double round =
        x[1] >= x[0] ? 0.5 + (2 - edge[0] - edge[1]) / 8 : (2 + edge[0] + edge[1]) / 8;
    const double border = std::round(round * bins);
    const bool before =
        state.outsiders > 1 && calls.below(round * bins, border, 2 * kRounding * bins);
    by_bin.emplace_back(std::clamp(before ? border - 1 : border, 0.0, bins - 1), i);
  }
  std::sort(by_bin.begin(), by_bin.end());
  std::vector<std::size_t> share;
  for (std::size_t k = 0, first_in_bin = 0; k < by_bin.size(); ++k) {
    if (by_bin[k].first != by_bin[first_in_bin].first) first_in_bin = k;
    if (first_in_bin * gathering.dogs / by_bin.size() == dog - state.flock)
      share.push_back(by_bin[k].second);
  }
  return share;
}

Bounded way_out(const Config& config, const State& state, std::size_t dog, CloseCalls& calls) {
  const Bounded here = {position_of(state, dog)};
  const Bounded out = norm(here.value) > 0 ? u(here) : Bounded{{-1, 0}};
  const std::vector<Seen> close =
      sheep_near(state, dog, 1.1 * config.number("sheep.dog_radius"), calls);
  const Bounded blocked = -1 * away_from(close);
  if (close.empty() || calls.at_most(dot(out.value, blocked.value), 0, out.error + blocked.error))
    return out;
  return side_of(here, centre_of(config, state, sheep_still_out(state)), calls) * left_of(blocked) +
         -0.3 * blocked;
}

}  // namespace

double side_of(const Bounded& point, const Bounded& way, CloseCalls& calls) {
  const double slack = (point.error + 4 * kRounding * norm(point.value)) * norm(way.value) +
                       way.error * norm(point.value);
  return calls.at_most(0, dot(point.value, left_of(way).value), slack) ? 1 : -1;
}

Intent intent_of_gather_dog(const Config& config, const State& state, std::size_t dog,
                            const Gathering& gathering, CloseCalls& calls) {
  const std::vector<std::size_t> share = share_of_gather_dog(config, state, dog, gathering, calls);
  if (share.empty()) return {};
  const Bounded here = {position_of(state, dog)};
  const double standoff = config.number("dogs.standoff");
  double outermost = 0;
  for (std::size_t i = 0; i < state.flock; ++i) {
    if (gathering.is_astray(i)) outermost = std::max(outermost, norm(position_of(state, i)));
  }
  const double slack = 16 * kRounding * (outermost + standoff);
  if (calls.below(norm(here.value), outermost + 0.3 * standoff, slack))
    return {2, here + standoff * way_out(config, state, dog, calls), {}, {}};

  const double reach = config.number("sheep.dog_radius");
  const auto worth = [&](std::size_t i) {
    const double away = norm(position_of(state, i) - here.value);
    return norm(position_of(state, i)) -
           0.8 * std::max(reach - standoff, 0.0) * away / (away + 2 * reach);
  };
  const std::size_t best = *std::max_element(share.begin(), share.end(),
                                             [&](auto a, auto b) { return worth(a) < worth(b); });
  const auto rival = std::find_if(share.begin(), share.end(), [&](std::size_t i) {
    return i != best && !calls.at_most(worth(i), worth(best), slack);
  });
  const Bounded bearing = u(Bounded{position_of(state, rival != share.end() ? *rival : best)});
  const Bounded out = u(here);
  const double ring = outermost + standoff;
  if (calls.at_most(ring * norm(bearing.value - out.value), standoff / 3, slack))
    return {1, ring * bearing, {}, {}};
  return {2, ring * out + side_of(bearing, out, calls) * standoff / 3 * left_of(out), {}, {}};
}

Bounded away_from(const std::vector<Seen>& others) {
  Bounded sum;
  for (const Seen& other : others) {
    if (other.distance == 0) continue;
    sum.value += -1 * u(other.r.value);
    sum.error += 12 * kRounding;
  }
  return u(sum);
}

bool is_delivered(const State& state, std::size_t sheep) {
  return state.memory[Memory::sheep(state, sheep) + Memory::kDelivered] != 0;
}

std::vector<std::size_t> sheep_still_out(const State& state) {
  std::vector<std::size_t> out;
  for (std::size_t i = 0; i < state.flock; ++i) {
    if (!is_delivered(state, i)) out.push_back(i);
  }
  return out;
}

std::vector<Seen> sheep_near(const State& state, std::size_t viewer, double radius,
                             CloseCalls& calls) {
  std::vector<Seen> seen =
      within(state, {2, Boundary::open}, viewer, flock_of(state), radius, calls);
  std::erase_if(seen, [&](const Seen& sheep) { return is_delivered(state, sheep.id); });
  return seen;
}

Bounded centre_of(const Config& config, const State& state, const std::vector<std::size_t>& sheep) {
  Point centre;
  for (const std::size_t i : sheep)
    centre += (1 / static_cast<double>(sheep.size())) * position_of(state, i);
  return {centre, 0x1p-15 * config.number("sheep.speed") + 3 * kRounding * norm(centre)};
}

Point farthest_of(const State& state, const std::vector<std::size_t>& sheep, const Bounded& centre,
                  CloseCalls& calls) {
  const auto away = [&](std::size_t i) { return norm(position_of(state, i) - centre.value); };
  const std::size_t best = *std::max_element(sheep.begin(), sheep.end(),
                                             [&](auto a, auto b) { return away(a) < away(b); });
  for (const std::size_t i : sheep) {
    const double slack = 2 * centre.error + 8 * kRounding * away(best);
    if (i != best && !calls.at_most(away(i), away(best), slack)) return position_of(state, i);
  }
  return position_of(state, best);
}

static Intent intent_by_strategy(const HerdFacts& facts, const State& state, std::size_t dog,
                                 CloseCalls& calls) {
  const Config& config = facts.config;
  const std::string strategy = config.word("dogs.strategy");
  if (strategy == "gather")
    return intent_of_gather_dog(config, state, dog,
                                {state.outsiders, [](std::size_t) { return true; }}, calls);
  if (strategy == "navigate") return intent_of_navigating_dog(facts, state, dog, calls);
  if (strategy == "cage") return intent_of_cage_dog(facts, state, dog, calls);
  const std::vector<std::size_t> out = sheep_still_out(state);
  const bool local = strategy == "local";
  Intent intent;
  intent.group = local ? attended_by_local_dog(config, state, dog, calls) : out;
  const Bounded centre = intent.centre = centre_of(config, state, intent.group);

  const double spacing = config.number("sheep.repulsion_radius");
  if (!sheep_near(state, dog, config.number("dogs.stand_distance"), calls).empty()) return intent;
  const Bounded farthest = {farthest_of(state, intent.group, centre, calls)};
  const Bounded spread = farthest + -1 * centre;
  const auto size = static_cast<double>(
      config.word("dogs.flock_size") == "attended" ? intent.group.size() : out.size());
  if (calls.at_most(norm(spread.value), spacing * std::pow(size, 2.0 / 3), 2 * spread.error)) {
    intent.mode = 1;
    intent.target = centre + spacing * std::sqrt(size) * u(centre);
  } else {
    intent.mode = 2;
    intent.target = farthest + spacing * u(spread);
  }
  return intent;
}

Intent intent_of(const HerdFacts& facts, const State& state, std::size_t dog, CloseCalls& calls) {
  const Config& config = facts.config;
  Intent intent = intent_by_strategy(facts, state, dog, calls);
  if (dog != state.flock || config.integer("dogs.called") == 0) return intent;
  const Point call = {config.number("dogs.call_x"), config.number("dogs.call_y")};
  intent.target = {call, kRounding * norm(call)};
  const double away = norm(call - position_of(state, dog));
  intent.mode = calls.at_most(away, config.number("dogs.speed"), intent.target.error) ? 0 : 1;
  return intent;
}

}  // namespace kelpie::detail
