#include "models/common/model.hpp"

#include "models/common/common_keys.hpp"
#include "models/common/flock_scenario.hpp"
#include "models/herders/reference.hpp"
#include "models/herders/rule.hpp"

namespace kelpie::detail {
namespace {

std::vector<Key> herders_keys() {
  using enum Key::Kind;
  return {
      {"space.dimensions", integer, "2", "Number of axes", 2, 2},
      {"space.boundary", word, "open", "The plane has no edge", 0, 0, {"open"}},
      {"space.size", number, "100", "2R. All start in a disc this wide, about the goal",
       Key::kSmallest},
      count_key("200", "M, the number of targets"),
      {"agents.placement", word, "uniform", "In that disc", 0, 0, {"uniform"}},
      {"targets.diffusion", number, "1", "D"},
      {"targets.repulsion", number, "3",
       "β, the push of a herder for each unit that it is within λ"},
      {"targets.repulsion_radius", number, "2.5", "λ", Key::kSmallest},
      {"herders.count", integer, "30", "N", 0, 1e6},
      {"herders.dt", number, "0.01", "Length of a step", Key::kSmallest},
      {"herders.sensing",
       number,
       "10",
       "ξ, how far a herder sees",
       Key::kSmallest,
       Key::kLargest,
       {"unlimited"}},
      {"herders.offset", number, "1.25", "δ, how far behind a target it aims"},
      {"herders.gain", number, "5", "α, its speed for each unit from its aim"},
      {"herders.selectivity", number, "10", "γ, how much it prefers the farthest of its targets"},
      {"herders.speed", number, "7.5", "v_H, its speed limit"},
      {"goal.radius", number, "10", "Radius of the goal, which is at the origin"},
      {"goal.share", number, "0.95",
       "A run succeeds if it ends with this share of the targets in the goal", 0, 1},
  };
}

class HerdersScenario final : public FlockScenario {
 public:
  explicit HerdersScenario(const Config& config)
      : FlockScenario(config, config.integer("herders.count")) {
    if (config.word("agents.file").empty()) require_room_for(0);
  }

  [[nodiscard]] std::unique_ptr<Reference> rule_reference() const override {
    return make_herders_reference(config_for_steps(), space());
  }
  [[nodiscard]] double time_step() const override { return config().number("herders.dt"); }
  [[nodiscard]] Config trial() const override {
    const std::size_t herders = std::min<std::size_t>(outsiders(), 50);
    return FlockScenario::trial()
        .set("herders.count", std::to_string(herders))
        .set("space.size", "30");
  }

  /// Agents from outside may be anywhere.
  void admit_all(State& state, std::size_t first) const override {
    for (std::vector<float>& column : state.properties) std::ranges::fill(column, 0.0F);
    FlockScenario::admit_all(state, first);
  }

  [[nodiscard]] std::vector<Measure> observe(Snapshot& now) const override {
    std::vector<Measure> measures = FlockScenario::observe(now);
    const double inside = now.sum(0, terms::Within{now.rows(), config().number("goal.radius")})[0];
    measures.insert(measures.begin(), {"in_goal", now.per_agent(0, inside)});
    return measures;
  }

  [[nodiscard]] std::vector<Measure> outcomes(const State& state,
                                              const Workers& workers) const override {
    std::vector<Measure> measures = observables(state, workers);
    const bool succeeded = measures.front().value >= config().number("goal.share");
    measures.insert(measures.begin(), {"success", succeeded ? 1.0 : 0.0, Measure::Kind::flag});
    return measures;
  }

 private:
  [[nodiscard]] CompiledRule rule() const override {
    return compiled(models::Herders{
        .dt = real("herders.dt"),
        .jitter = std::sqrt(2 * real("targets.diffusion") * real("herders.dt")),
        .repulsion = real("targets.repulsion"),
        .repulsion_radius = real("targets.repulsion_radius"),
        .offset = real("herders.offset"),
        .gain = real("herders.gain"),
        .selectivity = real("herders.selectivity"),
        .speed = real("herders.speed"),
        .sensing =
            config().word("herders.sensing") == "unlimited" ? kInfinity : real("herders.sensing"),
        .goal_radius = real("goal.radius")});
  }

  void draw_position(std::size_t id, std::uint64_t attempt, float* position) const override {
    const Draw<float> where(seed(), id, attempt, kStartPosition);
    const auto place =
        space().size[0] / 2 * square_root(where.uniform(0)) * direction(where.uniform(1));
    for (int d = 0; d < 2; ++d) position[d] = place[d] + 0.0F;
  }
};

Look look_of_targets(const Config& config) {
  Look look = look_of_space(config);
  look.marks = Look::Marks::dots;
  return look;
}

}  // namespace

Model herders_model() {
  Model model = {{"herders", keys_of({run_keys(), herders_keys(), start_file_keys()},
                                     {{"steps", "10000"}, {"output.every", "100"}})},
                 [](const Config& config) { return std::make_unique<HerdersScenario>(config); },
                 "herders.count",
                 look_of_targets,
                 {.properties = {{"herder_within"}}}};
  model.yields_name = true;
  model.private_properties = 1;
  fix_keys(model.keys, {"space.", "agents.", "goal.", "herders.count", "herders.dt"});
  using enum Capability;
  declare(model, {neighbour_rule, reference, success, goal, ranks, obstacles});
  return model;
}

}  // namespace kelpie::detail
