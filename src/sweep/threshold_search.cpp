#include "sweep/threshold_search.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace kelpie::detail {

void ThresholdSearch::learn(std::size_t cell, bool success) {
  ++trials_[cell];
  successes_[cell] += success ? 1 : 0;
}

double ThresholdSearch::position(std::size_t k) const {
  const auto cells = static_cast<double>(trials_.size());
  const double margin = 1 + 0.1 * cells;
  return -margin + (cells - 1 + 2 * margin) * (static_cast<double>(k) + 0.5) / kPositions;
}

std::vector<double> ThresholdSearch::posterior() const {
  constexpr int kSteepnesses = 10;
  // No outcome is quite ruled out anywhere, so one freak run cannot drag the curve far.
  constexpr double kFreak = 0.005;
  const auto cells = static_cast<double>(trials_.size());
  const double odds = (1 - rate_) / rate_;

  std::vector<double> log_likelihood(kPositions * kSteepnesses * 2);
  for (std::size_t cell = 0; cell < trials_.size(); ++cell) {
    for (std::size_t curve = 0; trials_[cell] > 0 && curve < log_likelihood.size(); ++curve) {
      const std::size_t steepness = curve / kPositions / 2;
      const double width =
          cells / 4 * std::pow(0.6, steepness) * (curve / kPositions % 2 == 0 ? 1 : -1);
      const double logistic =
          1 /
          (1 + odds * std::exp((position(curve % kPositions) - static_cast<double>(cell)) / width));
      const double chance = kFreak + (1 - 2 * kFreak) * logistic;
      log_likelihood[curve] += successes_[cell] * std::log(chance) +
                               (trials_[cell] - successes_[cell]) * std::log(1 - chance);
    }
  }
  const double best = *std::max_element(log_likelihood.begin(), log_likelihood.end());
  std::vector<double> weights(kPositions);
  for (std::size_t curve = 0; curve < log_likelihood.size(); ++curve)
    weights[curve % kPositions] += std::exp(log_likelihood[curve] - best);
  return weights;
}

std::vector<double> ThresholdSearch::quantiles(const std::vector<double>& shares) const {
  std::vector<double> below = posterior();
  std::partial_sum(below.begin(), below.end(), below.begin());

  std::vector<double> found;
  for (const double share : shares)
    found.push_back(position(std::lower_bound(below.begin(), below.end(), share * below.back()) -
                             below.begin()));
  return found;
}

std::vector<std::size_t> ThresholdSearch::next_batch() const {
  // The outer two tell the steepness, without which the inner two would say little.
  std::vector<std::size_t> cells;
  for (const double place : quantiles({0.03, 0.35, 0.65, 0.97})) {
    cells.push_back(static_cast<std::size_t>(
        std::clamp(std::round(place), 0.0, static_cast<double>(trials_.size()) - 1)));
  }
  return cells;
}

Estimate ThresholdSearch::crossing() const {
  const std::vector<double> found = quantiles({0.5, 0.025, 0.975});
  // On a line that never crosses, the weight lies beyond both ends, and its median between them.
  const std::vector<double> weights = posterior();
  double lead_of_axis = 0;
  for (std::size_t k = 0; k < kPositions; ++k) {
    const bool on_axis = position(k) >= 0 && position(k) <= static_cast<double>(trials_.size()) - 1;
    lead_of_axis += on_axis ? weights[k] : -weights[k];
  }
  return {lead_of_axis > 0 ? found[0] : -1, found[1], found[2]};
}

}  // namespace kelpie::detail
