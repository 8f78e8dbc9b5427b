#include "ranks/decomposition.hpp"

#include <algorithm>

namespace kelpie::detail {
namespace {

double edge_of(const GridAxis& rows, int row) {
  if (rows.period == 0 && (row == 0 || row == rows.cells)) return row == 0 ? -kInfinity : kInfinity;
  return (row - 0.5 * rows.cells) / rows.cells_per_length;
}

}  // namespace

Decomposition::Decomposition(const FlockSetup& setup, int axis, const std::vector<float>& cuts)
    : axis_(axis), period_(setup.space.period(axis)), shares_(cuts.size() + 1) {
  const SearchPlan plan(setup.space, setup.rule.reach);
  for (std::size_t rank = 0; rank < shares_.size(); ++rank) {
    Share& share = shares_[rank];
    share.needed.resize(setup.species());
    for (int s = 0; s < setup.species(); ++s) {
      const GridAxis& rows = plan.grid[s].axis[axis];
      const auto nearest_edge = [&](float cut) {
        return rows.cell(cut + 0.5 / rows.cells_per_length);
      };
      const Slab slab = {axis, rows, rank == 0 ? 0 : nearest_edge(cuts[rank - 1]),
                         rank == cuts.size() ? rows.cells : nearest_edge(cuts[rank])};
      share.slab.push_back(slab);
      if (slab.first == slab.end || setup.count_of(s) == 0) continue;
      for (int seen = 0; seen < setup.species(); ++seen) {
        if (seen != s && plan.search[s][seen].finds_nobody()) continue;
        // The margin covers the rounding of the edges.
        const double reach = plan.search[s][seen].safe_reach + 1e-3 / rows.cells_per_length;
        Interval& needed = share.needed[seen];
        needed = {std::min(needed.low, edge_of(rows, slab.first) - reach),
                  std::max(needed.high, edge_of(rows, slab.end) + reach)};
      }
    }
  }
}

bool Decomposition::needs(int rank, int species, float coordinate) const {
  const Interval& needed = shares_[rank].needed[species];
  const auto inside = [&](double x) { return x >= needed.low && x <= needed.high; };
  return inside(coordinate) || inside(coordinate - period_) || inside(coordinate + period_);
}

Selection Decomposition::border(int rank, int species) const {
  // Ranks before this one need nothing above `low`, and ranks after it nothing below `high`.
  double low = -kInfinity;
  double high = kInfinity;
  for (int other = 0; other < std::ssize(shares_); ++other) {
    const Interval& needed = shares_[other].needed[species];
    if (other < rank) low = std::max(low, needed.high);
    if (other > rank) high = std::min(high, needed.low);
    if (other < rank && period_ > 0) high = std::min(high, needed.low + period_);
    if (other > rank && period_ > 0) low = std::max(low, needed.high - period_);
  }
  return {axis_, std::nextafter(static_cast<float>(low), kInfinity),
          std::nextafter(static_cast<float>(high), -kInfinity)};
}

}  // namespace kelpie::detail
