#include "models/model.hpp"

#include "models/boids/rule.hpp"
#include "models/common_keys.hpp"
#include "models/flock_scenario.hpp"
#include "reference/boids.hpp"

namespace kelpie::detail {
namespace {

using enum Key::Kind;
using models::Boids;

std::vector<Key> boids_keys() {
  constexpr double kAny = -Key::kLargest;
  return {
      {"boids.dt", number, "0.1", "Length of a step", Key::kSmallest},
      {"boids.view",
       word,
       "all",
       "Who counts within the view radius: `all`, those `receding` from the boid, or those in a "
       "`cone` about its heading",
       0,
       0,
       {"all", "receding", "cone"}},
      {"boids.view_angle", number, "180", "Full width of the `cone`", 0, 360},
      {"boids.view_radius", number, "2", "How far a boid sees", Key::kSmallest},
      {"boids.separation_radius", number, "1", "Neighbours closer than this repel"},
      {"boids.alignment", number, "0.01", "Weight of matching each neighbour's velocity", kAny},
      {"boids.cohesion", number, "0.01", "Weight of the pull toward each neighbour", kAny},
      {"boids.separation", number, "0.1", "Weight of the push from each close neighbour", kAny},
      {"boids.thrust", number, "0", "Push along the own heading, for each neighbour", kAny},
      {"boids.noise", number, "0", "Deviation of the random push on each axis"},
      {"boids.max_speed", number, "0", "Speed limit; 0 is none"},
      {"boids.fence_strength", number, "50", "Push back on a boid outside a `fence`"},
  };
}

class BoidsScenario final : public FlockScenario {
 public:
  explicit BoidsScenario(const Config& config) : FlockScenario(config, 0) {}

  [[nodiscard]] std::unique_ptr<Reference> reference() const override {
    return make_boids_reference(config(), space());
  }
  [[nodiscard]] double time_step() const override { return config().number("boids.dt"); }

 private:
  [[nodiscard]] CompiledRule rule() const override {
    const std::string view = config().word("boids.view");
    const float* size = space().size;
    return compiled(Boids{
        .dt = real("boids.dt"),
        .view = view == "all"    ? Boids::View::all
                : view == "cone" ? Boids::View::cone
                                 : Boids::View::receding,
        .cone = models::Cone::of_degrees(real("boids.view_angle")),
        .view_radius = real("boids.view_radius"),
        .separation_radius = real("boids.separation_radius"),
        .alignment = real("boids.alignment"),
        .cohesion = real("boids.cohesion"),
        .separation = real("boids.separation"),
        .thrust = real("boids.thrust"),
        .noise = real("boids.noise"),
        .max_speed = real("boids.max_speed"),
        .fence_strength = space().boundary == Boundary::fence ? real("boids.fence_strength") : 0,
        .fence_at = {size[0] / 2, size[1] / 2, size[2] / 2},
    });
  }
};

}  // namespace

Model boids_model() {
  return {"boids", keys_of({run_keys(), flock_keys(), boids_keys()}),
          [](const Config& config) { return std::make_unique<BoidsScenario>(config); }};
}

}  // namespace kelpie::detail
