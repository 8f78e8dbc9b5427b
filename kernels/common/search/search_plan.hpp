#pragma once

#include "kelpie/detail/compiled_rule.hpp"
#include "kernels/common/search/grid.hpp"

namespace kelpie::detail {

/// The grids of all species and the searches between them.
struct SearchPlan {
  /// A search spans at most this many rows on each side of its own.
  static constexpr int kMostRowsAside = 5;
  /// The same for an agent with a reach of its own.
  static constexpr int kMostRowsAsideForOne = 64;
  /// Cells along x, where a back end uses them, are this much finer than rows.
  static constexpr int kCellsPerRowWidth = 4;

  std::vector<Grid> grid;                   ///< By species.
  std::vector<std::vector<Search>> search;  ///< By the searcher's species, then that searched.

  /// How a species is searched, other than within fixed reaches.
  struct Loose {
    std::size_t agents = 0;
    float farthest = 0;
    bool has_tree = false;
  };

  SearchPlan(const Space& space, const ReachTable& reach, const std::vector<Loose>& loose = {});
};

}  // namespace kelpie::detail
