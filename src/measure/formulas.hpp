#pragma once

#include "measure/measure_plan.hpp"
#include "measure/snapshot.hpp"

namespace kelpie::detail {

/// Takes a plan's measures, of a running flock or a stored frame alike. Their names depend on
/// the plan alone, and a snapshot without agents gives them.
class Formulas {
 public:
  /// Both must outlive it, and its snapshots must use those kernels.
  Formulas(const MeasurePlan& measure_plan, MeasureKernels& kernels)
      : measure_plan_(measure_plan), kernels_(kernels) {}

  /// Displacements are from here. Images, here and later, are the columns after the properties.
  void start_from(const State& start);
  [[nodiscard]] Findings read(Snapshot& now) const;

 private:
  using Values = std::map<Quantity, double>;

  void ask_neighbours(Snapshot& now, std::size_t species, Values& values) const;
  /// The pair distribution, and the velocity correlation.
  [[nodiscard]] std::pair<Curve, Curve> correlate(Snapshot& now, std::size_t species) const;
  [[nodiscard]] double displacement(Snapshot& now, std::size_t species) const;
  void read_species(Snapshot& now, std::size_t species, Findings& findings) const;

  const MeasurePlan& measure_plan_;
  MeasureKernels& kernels_;
  std::vector<double> origin_;  ///< [id][axis], from this rank's first.
  const double* kept_origin_ = nullptr;
};

}  // namespace kelpie::detail
