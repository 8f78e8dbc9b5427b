#include <algorithm>

#include "kernels/common/search/search_plan.hpp"

namespace kelpie::detail {
namespace {

float longest_edge(const Space& space) {
  return *std::max_element(space.size, space.size + space.dimensions);
}

Search search_within(const Space& space, float reach) {
  Search search;
  if (reach == 0) return search;
  search.reach2 = reach * reach;
  // Moving a coordinate to another image rounds it to the precision of the box.
  const float image_rounding = space.wraps_at_all() ? longest_edge(space) * 0x1p-22F : 0;
  search.safe_reach = reach * (1 + 0x1p-20F) + image_rounding;
  for (int d = 0; d < space.dimensions; ++d) {
    if (space.wraps(d) && space.size[d] <= 2 * search.safe_reach) {
      search.folded_period[d] = space.size[d];
      search.folds = true;
    }
  }
  return search;
}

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

}  // namespace

double Search::cells_spanned(const GridAxis& axis) const {
  if (axis.cells == 1) return 1;
  return std::min<double>(axis.cells, 2 * axis.cells_per_length * safe_reach + 1);
}

SearchPlan::SearchPlan(const Space& space, const ReachTable& reach) : search(reach.size()) {
  for (std::size_t s = 0; s < reach.size(); ++s) {
    for (const float length : reach[s]) search[s].push_back(search_within(space, length));
  }
  for (std::size_t s = 0; s < reach.size(); ++s) {
    const float width = row_width_of(search, s);
    // A species that nobody looks for is sorted only to keep its batches together.
    grid.push_back(grid_of_width(space, width > 0 ? width : longest_edge(space) / 128));
  }
}

}  // namespace kelpie::detail
