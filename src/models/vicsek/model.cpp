#include "models/common/model.hpp"

#include "models/common/common_keys.hpp"
#include "models/common/flock_scenario.hpp"
#include "models/vicsek/reference.hpp"
#include "models/vicsek/rule.hpp"

namespace kelpie::detail {
namespace {

std::vector<Key> vicsek_keys() {
  using enum Key::Kind;
  return {
      {"space.dimensions", integer, "2", "Number of axes", 2, 2},
      {"space.boundary",
       word,
       "periodic",
       "`periodic` wraps, `open` has no edge",
       0,
       0,
       {"periodic", "open"}},
      {"space.size", per_axis, "10", "Edge length of the box, which is centred on the origin",
       Key::kSmallest},
      count_key("400", "Number of agents"),
      {"agents.placement",
       word,
       "uniform",
       "In the box, heading any way; or `aligned`, all along x",
       0,
       0,
       {"uniform", "aligned"}},
      {"vicsek.radius", number, "1", "An agent takes the mean heading of those this near",
       Key::kSmallest},
      {"vicsek.speed", number, "0.03", "Length of a step", Key::kSmallest},
      {"vicsek.noise", number, "30", "η, the width of the random turn", 0, 360},
  };
}

class VicsekScenario final : public FlockScenario {
 public:
  explicit VicsekScenario(const Config& config)
      : FlockScenario(config, 0), aligned_(config.word("agents.placement") == "aligned") {
    if (config.word("agents.file").empty()) require_room_for(0);
  }

  [[nodiscard]] std::unique_ptr<Reference> rule_reference() const override {
    return make_vicsek_reference(config_for_steps(), space());
  }

 private:
  [[nodiscard]] CompiledRule rule() const override {
    return compiled(models::Vicsek{real("vicsek.radius"), speed_, real("vicsek.noise") / 360});
  }
  [[nodiscard]] double step_length(double /*speed*/) const override { return speed_; }

  void place(std::size_t id, float* position, float* velocity) const override {
    draw_free_position(id, position);
    const float turns = aligned_ ? 0 : Draw<float>(seed(), id, 0, kStartVelocity).uniform(0);
    for (int d = 0; d < 2; ++d) velocity[d] = speed_ * direction(turns)[d] + 0.0F;
  }

  bool aligned_;
  float speed_ = real("vicsek.speed");
};

}  // namespace

Model vicsek_model() {
  Model model = {{"vicsek", keys_of({run_keys(), vicsek_keys(), start_file_keys()})},
                 [](const Config& config) { return std::make_unique<VicsekScenario>(config); }};
  model.yields_name = true;
  fix_keys(model.keys, {"space.", "agents."});
  using enum Capability;
  declare(model, {neighbour_rule, reference, ranks, obstacles, spacing});
  return model;
}

}  // namespace kelpie::detail
