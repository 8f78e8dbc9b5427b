#pragma once

#include <map>

#include "sweep/threshold_search.hpp"

namespace kelpie::detail {

struct PlannedRun {
  std::uint64_t cell;  ///< Numbered through all combinations, skipped ones included.
  std::uint64_t replicate;
};

/// A threshold search along each line of a study. Lines take turns, a batch at a time, and each
/// batch follows from the results before it alone, so the study is the same however it is run.
class Searches {
 public:
  struct Line {
    std::vector<std::uint64_t> cells;
    std::vector<double> values;  ///< Of the searched axis, in those cells.
  };

  Searches(std::vector<Line> lines, double rate, std::uint64_t runs_per_line);

  [[nodiscard]] std::uint64_t runs() const { return runs_; }
  /// Grows as results are learnt.
  [[nodiscard]] const std::vector<PlannedRun>& planned() const { return planned_; }
  /// Rows come in order. `success` is NaN for a failed run.
  void learn(std::uint64_t row, double success);

  [[nodiscard]] const std::vector<Line>& lines() const { return lines_; }
  /// In the axis's units; NaN where it is off the axis.
  [[nodiscard]] Estimate threshold(std::size_t line) const;

 private:
  void plan_batch(std::size_t line);

  std::vector<Line> lines_;
  std::vector<ThresholdSearch> searches_;
  std::uint64_t runs_;
  std::vector<PlannedRun> planned_;
  std::map<std::uint64_t, std::uint64_t> replicates_;  ///< By cell.
};

}  // namespace kelpie::detail
