#include "reference/dogs.hpp"

#include "models/shepherd/memory.hpp"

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

}  // namespace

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

Intent intent_of(const Config& config, const State& state, std::size_t dog, CloseCalls& calls) {
  const std::vector<std::size_t> out = sheep_still_out(state);
  const bool local = config.word("dogs.strategy") == "local";
  Intent intent;
  intent.group = local ? attended_by_local_dog(config, state, dog, calls) : out;
  const Bounded centre = intent.centre = centre_of(config, state, intent.group);

  const double spacing = config.number("sheep.repulsion_radius");
  if (!sheep_near(state, dog, 3 * spacing, calls).empty()) return intent;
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

}  // namespace kelpie::detail
