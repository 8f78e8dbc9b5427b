#pragma once

#include "models/common/scenario.hpp"

namespace kelpie::detail {

/// A scenario with the keys of flock_keys(), whose agents follow a neighbour rule.
class FlockScenario : public Scenario {
 public:
  [[nodiscard]] State start(const Workers& workers) const override;
  [[nodiscard]] std::unique_ptr<Reference> reference() const final;
  [[nodiscard]] std::unique_ptr<Engine> cpu_engine(const CpuOptions& options) const override;
  [[nodiscard]] std::unique_ptr<Engine> cuda_engine() const override;
  [[nodiscard]] double engine_bytes() const override;
  [[nodiscard]] double device_bytes() const override;
  [[nodiscard]] double history_bytes() const override;
  void crowd(State& state) const override;
  [[nodiscard]] std::string cuda_kernels() const override;

  [[nodiscard]] bool population_changes() const override { return outline().population_changes(); }
  [[nodiscard]] std::vector<Measure> observe(Snapshot& now) const override;
  [[nodiscard]] std::vector<Measure> outcomes(const State& state,
                                              const Workers& workers) const override;

  [[nodiscard]] virtual CompiledRule rule() const = 0;
  /// Its step leaves each of the model's own measures in a property, after the others.
  [[nodiscard]] const CompiledRule& measuring_rule() const { return measuring_rule_; }
  [[nodiscard]] FlockSetup setup() const;
  [[nodiscard]] const ObstacleTable& obstacles() const { return obstacles_; }

  /// Its step is the model's `start`. It has no parameters if there is none.
  [[nodiscard]] const CompiledRule& starting_rule() const { return starting_rule_; }
  [[nodiscard]] FlockSetup starting_setup() const;
  [[nodiscard]] virtual std::unique_ptr<Reference> starting_reference() const;

 protected:
  enum class Spheres { stop_moves, left_to_the_rule };

  FlockScenario(const Config& config, std::size_t outsiders, Spheres spheres = Spheres::stop_moves);

  /// It need know nothing of how the engine stops moves.
  [[nodiscard]] virtual std::unique_ptr<Reference> rule_reference() const = 0;
  [[nodiscard]] const std::vector<Barrier>& barriers() const { return barriers_; }

  /// Each attempt gives another position.
  virtual void draw_position(std::size_t id, std::uint64_t attempt, float* position) const;
  void draw_free_position(std::size_t id, float* position) const;
  void place(std::size_t id, float* position, float* velocity) const override;
  void admit(std::size_t id, float* position, float* velocity) const override;
  /// Why no agent may be there, such as "inside obstacle 2", or "".
  [[nodiscard]] virtual std::string obstruction(const float* position) const;
  /// Refuses a config in which agent `id` would hardly ever be drawn in free space.
  void require_room_for(std::size_t id) const;

  CompiledRule measuring_rule_;
  CompiledRule starting_rule_;

 private:
  friend class Arrangement;

  /// The setup without its cells.
  [[nodiscard]] FlockSetup outline() const;

  std::vector<Barrier> barriers_;
  ObstacleTable obstacles_;
  std::array<std::size_t, 3> lattice_ =
      {};  ///< Its sites along each axis, if the flock starts on one.
  bool gaussian_;
  float spread_;
  float velocity_spread_;
};

/// For a model that has Capability::neighbour_rule.
inline const FlockScenario& as_flock(const Scenario& scenario) {
  return dynamic_cast<const FlockScenario&>(scenario);
}

/// Compiles the rules that are compiled at first use, so that a failure comes before any work.
void compile_for(const Scenario& scenario, Simd simd);
/// The same for the chosen GPU. Unless that is `required`, it gives up after a minute.
void compile_for_cuda(const Scenario& scenario, bool required);

}  // namespace kelpie::detail
