#include "models/common/model.hpp"

#include "kernels/common/step/population.hpp"
#include "models/boids/reference.hpp"
#include "models/boids/rule.hpp"
#include "models/common/common_keys.hpp"
#include "models/common/terrain_scenario.hpp"

namespace kelpie::detail {
namespace {

using models::Boids;

std::vector<Key> boids_keys() {
  using enum Key::Kind;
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
      {"boids.nearest",
       integer,
       "all",
       "Only this many of the nearest in view count; starlings use about 7",
       1,
       1e6,
       {"all"}},
      {"boids.separation_radius", number, "1", "Neighbours closer than this repel"},
      {"boids.alignment", number, "0.01", "Weight of matching each neighbour's velocity", kAny},
      {"boids.cohesion", number, "0.01", "Weight of the pull toward each neighbour", kAny},
      {"boids.separation", number, "0.1", "Weight of the push from each close neighbour", kAny},
      {"boids.thrust", number, "0", "Push along the own heading, for each neighbour", kAny},
      {"boids.noise", number, "0", "Deviation of the random push on each axis"},
      {"boids.max_speed", number, "0", "Speed limit; 0 is none"},
      {"boids.fence_strength", number, "50", "Push back on a boid outside a `fence`"},
      {"boids.gravity", number, "0", "Steady pull down the last axis", kAny},
      {"wind.uniform", per_axis, "0", "Steady push, the same everywhere", kAny},
      {"wind.strength", number, "0",
       "Push round a vortex whose axis is along z; positive is anticlockwise", kAny},
      {"wind.centre", per_axis, "0", "A point on the vortex's axis", kAny},
      {"wind.radius", number, "5", "How far from its axis the vortex blows"},
      {"predators.count", integer, "0", "Number of predators. They start at rest", 0, 1e9},
      {"predators.start_size",
       number,
       "auto",
       "Edge of the cube that they start in; `auto` is the box",
       0,
       Key::kLargest,
       {"auto"}},
      {"predators.view_radius", number, "4", "How far a predator sees, with the boids' `view`",
       Key::kSmallest},
      {"predators.cohesion", number, "1", "Weight of its pull toward each boid that it sees", kAny},
      {"predators.alignment", number, "2", "Weight of matching each one's velocity", kAny},
      {"predators.noise", number, "0.5", "Deviation of its random push on each axis"},
      {"predators.fence", number, "1.5",
       "Its push back outside a `fence`, as a multiple of the boids'"},
      {"predators.acceleration", number, "1",
       "How fast it changes its velocity, beside 1 for a boid"},
      {"predators.max_speed", number, "0", "Its speed limit; 0 is none"},
      {"predators.fear_radius", number, "3.1622776601683795",
       "Boids flee a predator this near, whatever their view", Key::kSmallest},
      {"predators.fear", number, "100", "Weight of that flight"},
      {"predators.catch_radius", number, "0",
       "A boid that starts a step this near a predator is caught, and leaves the run; 0 is never"},
  };
}

class BoidsScenario final : public TerrainScenario {
 public:
  explicit BoidsScenario(const Config& config)
      : TerrainScenario(config, config.integer("predators.count")), wind_(wind()) {
    for (int d = 0; d < 3; ++d) {
      predator_start_[d] = config.word("predators.start_size") == "auto"
                               ? space().size[d]
                               : real("predators.start_size");
    }
    if (config.word("agents.file").empty()) require_room_for(0);
    if (outsiders() > 0) require_room_for(flock());
    if (real("predators.catch_radius") > real("predators.fear_radius"))
      config.refuse("predators.catch_radius", "must not be more than predators.fear_radius");
  }

  [[nodiscard]] std::unique_ptr<Reference> rule_reference() const override {
    return make_boids_reference(config_for_steps(), space());
  }
  [[nodiscard]] double time_step() const override { return config().number("boids.dt"); }
  [[nodiscard]] Config trial() const override {
    const std::size_t predators = std::min<std::size_t>(outsiders(), 50);
    return TerrainScenario::trial().set("predators.count", std::to_string(predators));
  }
  [[nodiscard]] bool population_changes() const override {
    return real("predators.catch_radius") > 0;
  }

  [[nodiscard]] std::vector<Measure> outcomes(const State& state,
                                              const Workers& workers) const override {
    std::vector<Measure> measures = observables(state, workers);
    if (!population_changes()) return measures;
    const Ledger::Entry prey =
        state.memory.empty() ? Ledger::Entry() : Ledger(state.memory).species[0];
    const double dt = prey.deaths > 0 ? time_step() : NAN;
    measures.insert(measures.end(),
                    {{"catches", prey.deaths, Measure::Kind::count},
                     {"first_catch_time", dt * prey.first_death},
                     {"mean_catch_time", dt * prey.sum_of_death_steps / std::max(prey.deaths, 1.0)},
                     {"last_catch_time", dt * prey.last_death}});
    return measures;
  }

 private:
  [[nodiscard]] CompiledRule rule() const override {
    const std::string view = config().word("boids.view");
    CompiledRule rule = compiled(Boids{
        .dt = real("boids.dt"),
        .view = view == "all"    ? Boids::View::all
                : view == "cone" ? Boids::View::cone
                                 : Boids::View::receding,
        .cone = models::Cone::of_degrees(real("boids.view_angle")),
        .view_radius = real("boids.view_radius"),
        .nearest_count = config().word("boids.nearest") == "all"
                             ? 0
                             : static_cast<int>(config().integer("boids.nearest")),
        .separation_radius = real("boids.separation_radius"),
        .alignment = real("boids.alignment"),
        .cohesion = real("boids.cohesion"),
        .separation = real("boids.separation"),
        .thrust = real("boids.thrust"),
        .noise = real("boids.noise"),
        .max_speed = real("boids.max_speed"),
        .fence_strength = real("boids.fence_strength"),
        .wind = wind_,
        .predators = outsiders() > 0 ? predators() : models::Predators{},
        .terrain = terrain(),
    });
    rule.uses.deaths = population_changes();
    return rule;
  }

  [[nodiscard]] models::Wind wind() const {
    models::Wind wind = {{}, real("wind.strength"), {}, real("wind.radius")};
    copy_per_axis(config(), "wind.uniform", wind.steady);
    copy_per_axis(config(), "wind.centre", wind.vortex_centre);
    wind.steady[space().dimensions - 1] -= real("boids.gravity");
    return wind;
  }

  [[nodiscard]] models::Predators predators() const {
    return {.view_radius = real("predators.view_radius"),
            .cohesion = real("predators.cohesion"),
            .alignment = real("predators.alignment"),
            .noise = real("predators.noise"),
            .fence = real("predators.fence"),
            .acceleration = real("predators.acceleration"),
            .max_speed = real("predators.max_speed"),
            .fear_radius = real("predators.fear_radius"),
            .fear = real("predators.fear"),
            .catch_radius = real("predators.catch_radius")};
  }

  void draw_position(std::size_t id, std::uint64_t attempt, float* position) const override {
    if (id < flock()) return TerrainScenario::draw_position(id, attempt, position);
    const Draw<float> where(seed(), id, attempt, kStartPosition);
    for (int d = 0; d < space().dimensions; ++d) {
      position[d] = (where.uniform(d) - 0.5F) * predator_start_[d];
      if (space().wraps(d)) position[d] = wrapped(position[d], space().size[d]);
    }
  }

  void place(std::size_t id, float* position, float* velocity) const override {
    TerrainScenario::place(id, position, velocity);
    if (id >= flock()) std::fill_n(velocity, space().dimensions, 0);
  }

  models::Wind wind_;
  float predator_start_[3] = {};
};

}  // namespace

Model boids_model() {
  Model model = {{"boids", keys_of({run_keys(), flock_keys(), terrain_keys(), boids_keys()})},
                 [](const Config& config) { return std::make_unique<BoidsScenario>(config); },
                 "predators.count",
                 look_of_terrain};
  fix_keys(model.keys, {"space.", "boids.dt", "predators.count", "predators.start_size"});
  using enum Capability;
  declare(model, {neighbour_rule, reference, obstacles, ranks, spacing});
  return model;
}

}  // namespace kelpie::detail
