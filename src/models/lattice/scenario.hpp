#pragma once

#include "models/common/scenario.hpp"
#include "models/lattice/board.hpp"

namespace kelpie::detail {

/// An Occupant for each cell of a config's lattice: a rock, or empty.
std::vector<unsigned char> rocks_of(const Config& config);

class LatticeScenario final : public Scenario {
 public:
  explicit LatticeScenario(const Config& config);

  [[nodiscard]] State start(const Workers& workers) const override;
  void admit_all(State& state, std::size_t first) const override;
  [[nodiscard]] std::unique_ptr<Engine> cpu_engine(const CpuOptions& options) const override;
  [[nodiscard]] std::unique_ptr<Engine> cuda_engine() const override;
  [[nodiscard]] std::unique_ptr<Reference> reference() const override;
  [[nodiscard]] std::string why_not_cuda() const override;
  [[nodiscard]] double engine_bytes() const override;
  [[nodiscard]] double device_bytes() const override;
  [[nodiscard]] std::vector<Measure> observe(Snapshot& now) const override;

 private:
  [[nodiscard]] double step_length(double /*speed*/) const override { return 1; }
  void place(std::size_t id, float* position, float* velocity) const override;
  [[nodiscard]] bool sequential() const { return config().word("lattice.update") == "sequential"; }

  lattice::Board shape_;
};

}  // namespace kelpie::detail
