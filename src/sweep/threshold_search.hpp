#pragma once

#include <cstdint>
#include <vector>

namespace kelpie::detail {

/// A value with its 95% interval.
struct Estimate {
  double value;
  double low;
  double high;
};

/// Finds where along a line of cells the chance of success crosses a rate. It weighs logistic
/// curves of every position, steepness and sense by the runs so far, and sends the next runs to
/// where the crossing probably is. Places are counted in cells.
class ThresholdSearch {
 public:
  static constexpr std::size_t kBatch = 4;

  ThresholdSearch(std::size_t cells, double rate)
      : rate_(rate), trials_(cells), successes_(cells) {}

  void learn(std::size_t cell, bool success);
  [[nodiscard]] std::vector<std::size_t> next_batch() const;
  /// It lies below 0 or beyond the last cell if the line seems not to cross the rate.
  [[nodiscard]] Estimate crossing() const;

 private:
  static constexpr std::size_t kPositions = 300;

  [[nodiscard]] double position(std::size_t k) const;
  /// How well a crossing at each position explains the runs so far.
  [[nodiscard]] std::vector<double> posterior() const;
  /// Of the crossing's position, given the runs so far.
  [[nodiscard]] std::vector<double> quantiles(const std::vector<double>& shares) const;

  double rate_;
  std::vector<std::uint32_t> trials_;
  std::vector<std::uint32_t> successes_;
};

}  // namespace kelpie::detail
