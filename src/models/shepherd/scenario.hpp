#pragma once

#include "models/common/scenario.hpp"
#include "models/shepherd/table.hpp"

namespace kelpie::detail {

bool run_herds_side_by_side(const std::vector<std::pair<const Scenario*, State*>>& batch,
                            const std::function<bool()>& should_stop);

class ShepherdScenario final : public Scenario {
 public:
  explicit ShepherdScenario(const Config& config);

  [[nodiscard]] State start(const Workers& workers) const override;
  void admit_all(State& state, std::size_t first) const override;
  [[nodiscard]] std::unique_ptr<Engine> cpu_engine(const CpuOptions& options) const override;
  [[nodiscard]] std::unique_ptr<Engine> cuda_engine() const override;
  [[nodiscard]] std::unique_ptr<Reference> reference() const override;
  [[nodiscard]] Config trial() const override;
  void crowd(State& state) const override;
  [[nodiscard]] std::string cuda_kernels() const override;
  [[nodiscard]] bool fits_a_batch() const override;
  [[nodiscard]] double engine_bytes() const override;
  [[nodiscard]] std::vector<Measure> observe(Snapshot& now) const override;
  [[nodiscard]] std::vector<Measure> outcomes(const State& state,
                                              const Workers& workers) const override;

  [[nodiscard]] const herding::HerdSetup& setup() const { return setup_; }
  [[nodiscard]] double time_step() const override { return config().number("sheep.dt"); }

 private:
  void place(std::size_t id, float* position, float* velocity) const override;
  void admit(std::size_t id, float* position, float* velocity) const override;
  [[nodiscard]] double step_length(double /*speed*/) const override { return rules_.speed; }
  [[nodiscard]] float settled_property(std::size_t id, std::size_t property,
                                       float drawn) const override;
  [[nodiscard]] const Key& key_of(std::size_t property) const;
  void require_columns() const;
  [[nodiscard]] DogPlan dog_plan() const;
  [[nodiscard]] std::vector<Point> replayed_places() const;
  [[nodiscard]] std::uint32_t neighbours() const;
  [[nodiscard]] herding::Rules rules() const;

  float start_size_;
  float start_centre_;
  Config usual_;  ///< With one value for all the sheep.
  herding::Rules rules_;
  Landscape landscape_;
  DogPlan plan_;
  herding::HerdSetup setup_ = {};
};

}  // namespace kelpie::detail
