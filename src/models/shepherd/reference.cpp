#include "models/shepherd/reference.hpp"

#include "models/shepherd/memory.hpp"
#include "models/shepherd/reference_cage.hpp"
#include "models/shepherd/reference_ground.hpp"
#include "models/shepherd/sheep.hpp"

namespace kelpie::detail {
namespace {

using Memory = herding::MemoryLayout;

class ShepherdReference final : public Reference {
 public:
  explicit ShepherdReference(HerdFacts facts) : facts_(std::move(facts)) {}

  Prediction predict(const State& before, std::size_t agent, CloseCalls& calls) const override {
    const Bounded step =
        step_among_barriers(facts_, position_of(before, agent), wanted_step(before, agent, calls),
                            agent < before.flock, calls);
    Prediction next = {Bounded{position_of(before, agent)} + step, step};
    for (const std::vector<float>& column : before.properties)
      next.properties.push_back(column[agent]);
    return next;
  }

  void remember(const State& before, State& after) const override {
    for (std::size_t i = 0; i < after.flock; ++i) {
      Point heading = u(velocity_of(after, i));
      // A sheep that is stopped still turns the way it wanted to go.
      if (CloseCalls calls; norm(heading) == 0 && !facts_.landscape.barriers.empty())
        heading = u(wanted_step(before, i, calls).value);
      for (int d = 0; d < 2 && norm(heading) > 0; ++d) {
        after.memory[Memory::sheep(after, i) + Memory::kHeading + d] =
            static_cast<float>(heading[d]);
      }
    }
    for (std::size_t i = 0; i < after.flock && config_.word("pen.gate") != "none"; ++i) {
      if (norm(position_of(after, i)) < number("pen.hold") * number("goal.radius"))
        after.memory[Memory::sheep(after, i) + Memory::kDelivered] = 1;
    }
    for (std::size_t dog = 0; dog < after.outsiders; ++dog) remember_dog(before, dog, after);
    if (config_.word("dogs.strategy") == "cage") remember_cage(facts_, before, after);
    if (after.outsiders > 0) remember_projections(before, after);
    const std::vector<std::size_t> out = sheep_still_out(after);
    after.memory[Memory::kSuccess] =
        static_cast<double>(local() ? out.empty() : in_goal(after, out));
  }

  [[nodiscard]] Ending ending(const State& state) const override {
    return state.memory[Memory::kSuccess] != 0 ? Ending::success : Ending::none;
  }

 private:
  [[nodiscard]] double number(std::string_view key) const { return config_.number(key); }
  [[nodiscard]] bool local() const { return config_.word("dogs.strategy") == "local"; }
  [[nodiscard]] bool is_led() const {
    return config_.word("dogs.strategy") == "steered" || config_.word("dogs.strategy") == "replay";
  }

  [[nodiscard]] std::optional<double> trait(const State& state, std::size_t i,
                                            const std::string& name) const {
    const auto found = std::ranges::find(facts_.traits, name);
    if (found == facts_.traits.end()) return std::nullopt;
    return state.properties[found - facts_.traits.begin()][i];
  }
  [[nodiscard]] double own(const State& state, std::size_t i, const std::string& name) const {
    const std::optional<double> value = trait(state, i, name);
    return value ? *value : number("sheep." + name);
  }
  [[nodiscard]] std::size_t neighbours_of(const State& state, std::size_t i) const {
    if (const std::optional<double> share = trait(state, i, "neighbour_share"))
      return static_cast<std::size_t>(
          std::max(std::round(*share * static_cast<double>(state.flock)), 1.0));
    return static_cast<std::size_t>(trait(state, i, "neighbours").value_or(facts_.neighbours));
  }
  static Point heading_of(const State& state, std::size_t i) {
    const double* heading = &state.memory[Memory::sheep(state, i) + Memory::kHeading];
    return {heading[0], heading[1]};
  }

  [[nodiscard]] Bounded heading_among(const State& state, std::size_t i,
                                      std::vector<Seen> others) const {
    if (config_.word("sheep.aligned_with") != "all") {
      const std::uint32_t salt = Draw<float>(config_.integer("seed"), i, state.step, 1).word[0];
      std::ranges::sort(others, {},
                        [&](const Seen& other) { return herding::shuffled(other.id, salt); });
      others.resize(std::min<std::size_t>(others.size(), config_.integer("sheep.aligned_with")));
    }
    Bounded sum;
    for (const Seen& other : others) {
      const Point heading = u(heading_of(state, other.id));
      if (norm(heading) > 0) sum = {sum.value + heading, sum.error + 12 * kRounding};
    }
    return u(sum);
  }

  Bounded wanted_step(const State& state, std::size_t agent, CloseCalls& calls) const {
    const Draw<float> draw(config_.integer("seed"), agent, state.step, 0);
    const double angle = 2 * std::numbers::pi * draw.uniform(0);
    const Bounded random = {{std::cos(angle), std::sin(angle)}, 6 * kRounding};
    if (agent >= state.flock)
      return is_led() ? led_step(state, agent) : dog_step(state, agent, random, calls);
    if (is_delivered(state, agent)) return {};
    const bool grazes = draw.uniform(1) < static_cast<float>(own(state, agent, "graze_chance"));
    return own(state, agent, "speed") * sheep_way(state, agent, random, grazes, calls);
  }

  Bounded sheep_way(const State& state, std::size_t i, const Bounded& random, bool grazes,
                    CloseCalls& calls) const {
    const std::vector<Seen> crowd = sheep_near(state, i, own(state, i, "repulsion_radius"), calls);
    const std::vector<Seen> dogs = within(state, {2, Boundary::open}, i, outsiders_of(state),
                                          own(state, i, "dog_radius"), calls);
    if (dogs.empty() && !crowd.empty()) return away_from(crowd);
    if (dogs.empty()) return grazes ? random : Bounded{};

    Bounded to_centre;
    const std::vector<Seen> nearest =
        nearest_of(sheep_near(state, i, kInfinity, calls), neighbours_of(state, i), calls);
    for (const Seen& other : nearest) {
      to_centre.value += other.r.value;
      // As in centre_of.
      if (other.distance > 0) to_centre.error += 0x1p-15 * number("sheep.speed");
    }
    const double fear = own(state, i, "ignores_dog") != 0 ? 0 : own(state, i, "fear");
    return u(own(state, i, "inertia") * Bounded{heading_of(state, i)} +
             own(state, i, "attraction") * u(to_centre) +
             own(state, i, "repulsion") * away_from(crowd) + fear * away_from(dogs) +
             own(state, i, "alignment") * heading_among(state, i, nearest) +
             own(state, i, "noise") * random);
  }

  Bounded dog_step(const State& state, std::size_t dog, const Bounded& random,
                   CloseCalls& calls) const {
    const Intent intent = intent_of(facts_, state, dog, calls);
    if (intent.mode == 0) return number("dogs.creep") * u(Bounded{velocity_of(state, dog)});
    return number("dogs.speed") * u(u(intent.target + Bounded{-1 * position_of(state, dog)}) +
                                    number("sheep.noise") * random);
  }

  [[nodiscard]] Bounded led_step(const State& state, std::size_t dog) const {
    const Bounded given = {velocity_of(state, dog)};
    if (config_.word("dogs.strategy") == "steered")
      return std::min(norm(given.value), number("dogs.speed")) * u(given);
    const std::vector<Point>& places = facts_.plan.posts;
    const std::size_t next = std::min(state.step + 1, places.size() / state.outsiders - 1);
    return Bounded{places[next * state.outsiders + dog - state.flock]} +
           Bounded{-1 * position_of(state, dog)};
  }

  [[nodiscard]] bool in_goal(const State& state, const std::vector<std::size_t>& sheep) const {
    const double radius = number("goal.radius");
    if (config_.word("goal.test") == "centre")
      return norm(centre_of(config_, state, sheep).value) <= radius;
    return std::all_of(sheep.begin(), sheep.end(),
                       [&](std::size_t i) { return norm(position_of(state, i)) <= radius; });
  }

  void remember_dog(const State& before, std::size_t dog, State& after) const {
    CloseCalls calls;
    const std::size_t row = before.flock + dog;
    const Intent intent = is_led()
                              ? Intent{norm(led_step(before, row).value) > 0 ? 1 : 0, {}, {}, {}}
                              : intent_of(facts_, before, row, calls);
    double* memory = &after.memory[Memory::dog(dog)];
    memory[Memory::kMode] = intent.mode;
    ++after.memory[Memory::kDogSteps + intent.mode];
    if (!local()) return;
    memory[Memory::kRemembers] = 1;
    for (int d = 0; d < 2; ++d)
      memory[Memory::kLastCentre + d] = static_cast<float>(intent.centre.value[d]);
    if (!in_goal(before, intent.group)) return;
    for (const std::size_t i : intent.group)
      after.memory[Memory::sheep(after, i) + Memory::kDelivered] = 1;
  }

  void remember_projections(const State& before, State& after) const {
    CloseCalls calls;
    const std::vector<std::size_t> out = sheep_still_out(before);
    const Bounded centre = centre_of(config_, before, out);
    const Point to_dog = position_of(before, before.flock) - centre.value;
    const Point axes[2] = {centre.value, farthest_of(before, out, centre, calls) - centre.value};
    for (int k = 0; k < 2; ++k) {
      after.memory[Memory::kAlignedSteps + k] += std::abs(dot(u(to_dog), u(axes[k]))) > 0.9 ? 1 : 0;
    }
    after.memory[Memory::kDistanceSum] += norm(to_dog);
  }

  HerdFacts facts_;
  const Config& config_ = facts_.config;
};

}  // namespace

std::unique_ptr<Reference> make_shepherd_reference(HerdFacts facts) {
  return std::make_unique<ShepherdReference>(std::move(facts));
}

}  // namespace kelpie::detail
