#include "kernels/common/grid.hpp"

#include <algorithm>

namespace kelpie::detail {
namespace {

float longest_edge(const Space& space) {
  return *std::max_element(space.size, space.size + space.dimensions);
}

Search search_within(const Space& space, float reach) {
  Search search;
  search.reach2 = reach * reach;
  // Moving a coordinate to another image rounds it to the precision of the box.
  const float image_rounding = space.periodic() ? longest_edge(space) * 0x1p-22F : 0;
  search.safe_reach = reach * (1 + 0x1p-20F) + image_rounding;
  for (int d = 0; d < space.dimensions; ++d) {
    if (space.periodic() && space.size[d] <= 2 * search.safe_reach) {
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
    if (space.periodic()) {
      const int cells = std::max(1, static_cast<int>(space.size[d] / width));
      grid.axis[d] = {cells / static_cast<double>(space.size[d]), cells, space.size[d]};
    } else if (std::isfinite(width)) {
      grid.axis[d] = {1 / width, GridAxis::kOpenCells, 0};
    }
  }
  return grid;
}

}  // namespace

SearchPlan::SearchPlan(const Space& space, const Reach& reach)
    : search{{search_within(space, reach.flock_sees_flock),
              search_within(space, reach.flock_sees_outsiders)},
             {search_within(space, reach.outsiders_see_flock), {}}} {
  grid[0] = grid_of_width(
      space, std::max(search[0][0].safe_reach, search[1][0].safe_reach / (kMostRowsAside - 1)));
  grid[1] = grid_of_width(space, search[0][1].safe_reach);
}

}  // namespace kelpie::detail
