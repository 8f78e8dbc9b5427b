#pragma once

#include "io/measurements.hpp"
#include "kernels/common/step/flock_part.hpp"
#include "measure/formulas.hpp"
#include "run/engine/backend.hpp"

namespace kelpie::detail {

/// Measures a run as it goes, where its agents are. Every rank makes each call, and keeps it all.
class Observer {
 public:
  /// A study keeps the course of some series, and has no use for the start of the others.
  enum class For { a_run, a_study };

  /// Throws InputError for what the run's length, or the names of its measures, rule out.
  Observer(const Scenario& scenario, const Backend& backend, For purpose,
           const Ranks& ranks = Ranks::alone());

  /// With the names and lengths that a finished run's would have. Throws InputError.
  static Findings blank_findings(const Scenario& scenario, For purpose);

  void start_from(const State& start) { formulas_.start_from(start); }
  /// Until the next measurement after `step`, or UINT64_MAX.
  [[nodiscard]] std::uint64_t steps_from(std::uint64_t step) const;
  /// Takes a measurement if one is due. `scratch` is for agents that are on the host.
  void look(Engine& engine, State& scratch);
  /// Takes one now, and keeps no record. The back end must be the CPU.
  [[nodiscard]] Findings glance(const State& state);
  [[nodiscard]] Measurements& record() { return record_; }
  /// `end` is the engine's state. Only a GPU's engine is needed.
  [[nodiscard]] Findings findings(Engine* engine, const State& end);

 private:
  /// All but the model's observables.
  [[nodiscard]] Findings more_of(Snapshot& now);
  [[nodiscard]] Findings all_of(Snapshot& now);
  [[nodiscard]] std::vector<double> own_measures(const FlockView& all);
  [[nodiscard]] std::vector<Curve> courses() const;
  [[nodiscard]] bool keeps_course_of(const Curve& series) const;
  void check(const Findings& blank) const;

  const Scenario& scenario_;
  const MeasurePlan& measure_plan_ = scenario_.measure_plan();
  const Ranks& ranks_;
  For purpose_;
  CpuOptions cpu_;
  bool on_gpu_;
  std::unique_ptr<MeasureKernels> kernels_;
  Formulas formulas_;
  Measurements record_;
  std::uint64_t first_step_ = 0;
  std::unique_ptr<FlockEngine> measuring_engine_;
  Counts measuring_counts_;
};

}  // namespace kelpie::detail
