#include <algorithm>

#include "kernels/common/search/search_plan.hpp"

namespace kelpie::detail {
namespace {

Grid grid_of_width(const Space& space, double row_width) {
  // The floor keeps cell numbers in range however small the reach.
  row_width = std::max(row_width, longest_edge(space) * 0x1p-24);
  Grid grid;
  for (int d = 0; d < space.dimensions; ++d) {
    const double width = d == 0 ? row_width / SearchPlan::kCellsPerRowWidth : row_width;
    if (space.wraps(d)) {
      const int cells = std::max(1, static_cast<int>(space.size[d] / width));
      grid.axis[d] = {cells / static_cast<double>(space.size[d]), cells, space.size[d]};
    } else if (std::isfinite(width)) {
      grid.axis[d] = {1 / width, GridAxis::kOpenCells, 0};
    }
  }
  return grid;
}

/// Rows suit a species' own search, or else the flock's search for it, but no search spans many.
float row_width_of(const std::vector<std::vector<Search>>& search, std::size_t species) {
  float longest = 0;
  for (const auto& searches : search) longest = std::max(longest, searches[species].safe_reach);
  for (const float usual :
       {search[species][species].safe_reach, search[0][species].safe_reach, longest}) {
    if (usual > 0) return std::max(usual, longest / (SearchPlan::kMostRowsAside - 1));
  }
  return 0;
}

/// From 2 to 4 times the spacing of agents that fill the box, so that a batch is about square.
float width_for_density(const Space& space, std::size_t agents) {
  double volume = 1;
  for (int d = 0; d < space.dimensions; ++d) volume *= space.size[d];
  // A root could round otherwise on another machine.
  double spacing = 0x1p-40;
  while (spacing * spacing * (space.dimensions == 3 ? spacing : 1) *
             static_cast<double>(agents + 1) <
         volume)
    spacing *= 2;
  return static_cast<float>(2 * spacing);
}

}  // namespace

double Search::cells_spanned(const GridAxis& axis) const {
  if (axis.cells == 1) return 1;
  return std::min<double>(axis.cells, 2 * axis.cells_per_length * safe_reach + 1);
}

SearchPlan::SearchPlan(const Space& space, const ReachTable& reach, const std::vector<Loose>& loose)
    : search(reach.size()) {
  for (std::size_t s = 0; s < reach.size(); ++s) {
    for (const float length : reach[s]) search[s].push_back(Search::within(space, length, length));
  }
  for (std::size_t s = 0; s < reach.size(); ++s) {
    float width = row_width_of(search, s);
    const Loose own = loose.empty() ? Loose() : loose[s];
    if (width == 0 && (own.has_tree || own.farthest > 0)) {
      width = width_for_density(space, own.agents);
      if (own.farthest > 0) width = std::min(width, own.farthest);
    }
    width = std::max(width, own.farthest / kMostRowsAsideForOne);
    // A species that nobody looks for is sorted only to keep its batches together.
    grid.push_back(grid_of_width(space, width > 0 ? width : longest_edge(space) / 128));
  }
}

}  // namespace kelpie::detail
