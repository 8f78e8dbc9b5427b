#include "sweep/searches.hpp"

#include <algorithm>
#include <cmath>

namespace kelpie::detail {

Searches::Searches(std::vector<Line> lines, double rate, std::uint64_t runs_per_line)
    : lines_(std::move(lines)),
      runs_(runs_per_line / ThresholdSearch::kBatch * ThresholdSearch::kBatch * lines_.size()) {
  for (std::size_t line = 0; line < lines_.size(); ++line) {
    searches_.emplace_back(lines_[line].cells.size(), rate);
    plan_batch(line);
  }
}

void Searches::plan_batch(std::size_t line) {
  for (const std::size_t place : searches_[line].next_batch()) {
    const std::uint64_t cell = lines_[line].cells[place];
    planned_.push_back({cell, replicates_[cell]++});
  }
}

void Searches::learn(std::uint64_t row, double success) {
  const std::size_t line = row / ThresholdSearch::kBatch % lines_.size();
  const std::vector<std::uint64_t>& cells = lines_[line].cells;
  if (!std::isnan(success))
    searches_[line].learn(std::find(cells.begin(), cells.end(), planned_[row].cell) - cells.begin(),
                          success != 0);
  if ((row + 1) % ThresholdSearch::kBatch == 0 && planned_.size() < runs_) plan_batch(line);
}

Estimate Searches::threshold(std::size_t line) const {
  const std::vector<double>& values = lines_[line].values;
  const auto value_at = [&](double place) {
    if (place < 0 || place >= static_cast<double>(values.size()) - 1) return std::nan("");
    const auto below = static_cast<std::size_t>(place);
    return std::lerp(values[below], values[below + 1], place - static_cast<double>(below));
  };
  const Estimate place = searches_[line].crossing();
  return {value_at(place.value), value_at(place.low), value_at(place.high)};
}

}  // namespace kelpie::detail
