#pragma once

#include "kelpie/detail/compiled_rule.hpp"
#include "kernels/common/search/grid.hpp"

namespace kelpie::detail {

/// The grids of all species and the searches between them.
struct SearchPlan {
  /// A search spans at most this many rows on each side of its own.
  static constexpr int kMostRowsAside = 5;
  /// Cells along x, where a back end uses them, are this much finer than rows.
  static constexpr int kCellsPerRowWidth = 4;

  std::vector<Grid> grid;                   ///< By species.
  std::vector<std::vector<Search>> search;  ///< By the searcher's species, then that searched.

  SearchPlan(const Space& space, const ReachTable& reach);
};

}  // namespace kelpie::detail
