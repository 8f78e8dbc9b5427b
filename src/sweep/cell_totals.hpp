#pragma once

#include <cmath>

#include "sweep/plan.hpp"

namespace kelpie::detail {

/// A share with its 95% Wilson interval.
inline Estimate wilson(double successes, double trials) {
  constexpr double kZ = 1.959963984540054;
  const double middle = successes + kZ * kZ / 2;
  const double half = kZ * std::sqrt(successes * (trials - successes) / trials + kZ * kZ / 4);
  if (trials == 0) return {std::nan(""), 0, 1};
  return {successes / trials, successes == 0 ? 0 : (middle - half) / (trials + kZ * kZ),
          successes == trials ? 1 : (middle + half) / (trials + kZ * kZ)};
}

/// A running mean and variance, by Welford's method. NaN is passed over.
class Moments {
 public:
  void add(double x) {
    if (std::isnan(x)) return;
    const double before = count_ == 0 ? x : sum_ / count_;
    count_ += 1;
    sum_ += x;
    squares_ += (x - before) * (x - sum_ / count_);
  }

  [[nodiscard]] std::int64_t count() const { return static_cast<std::int64_t>(count_); }
  [[nodiscard]] double mean() const { return count_ == 0 ? std::nan("") : sum_ / count_; }
  [[nodiscard]] double standard_error() const {
    return count_ < 2 ? std::nan("") : std::sqrt(squares_ / (count_ - 1) / count_);
  }
  /// For values that are 0 or 1.
  [[nodiscard]] Estimate rate() const { return wilson(sum_, count_); }

 private:
  double count_ = 0;
  double sum_ = 0;
  double squares_ = 0;
};

/// The runs of one cell, summed. Failed runs count only as failed.
struct CellTotals {
  std::int64_t runs = 0;
  std::int64_t failed = 0;
  Moments steps;
  std::vector<Moments> outcomes;

  void add(const RunResult& result) {
    outcomes.resize(result.outcomes.size());
    ++(result.failed ? failed : runs);
    if (result.failed) return;
    steps.add(static_cast<double>(result.steps));
    for (std::size_t k = 0; k < outcomes.size(); ++k) outcomes[k].add(result.outcomes[k]);
  }
};

using Cells = std::map<std::uint64_t, CellTotals>;

}  // namespace kelpie::detail
