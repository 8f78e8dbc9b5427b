// The geometry both back ends search by. Space is cut along y and z into rows, and an agent meets
// its neighbours by row (z, then y), then image along x, then x, then id. That order depends on
// the config alone, which is what makes sums the same on every back end.
#pragma once

#include "base/space.hpp"

namespace kelpie::detail {

/// Cells along one axis. Coordinates are binned in double, where no rounding can lose a neighbour.
struct GridAxis {
  /// An axis that does not wrap has this many cells, centred on the origin; the outermost two
  /// hold everything beyond.
  static constexpr int kOpenCells = 1 << 30;

  double cells_per_length = 0;
  int cells = 1;
  float period = 0;  ///< 0 if the axis does not wrap.

  [[nodiscard]] KELPIE_INLINE double in_cells(double x) const {
    return x * cells_per_length + 0.5 * cells;
  }

  [[nodiscard]] KELPIE_INLINE int cell(double x) const {
    const double at = in_cells(x);
#ifdef __CUDA_ARCH__
    // Most GPUs are slow at comparing doubles, and their conversion saturates.
    return max(min(__double2int_rz(at), cells - 1), 0);
#else
    const double last = cells - 1;
    const double from_first = at > 0 ? at : 0;
    return static_cast<int>(from_first < last ? from_first : last);
#endif
  }

  /// As `cell`, but counting on through one periodic image on each side.
  [[nodiscard]] KELPIE_INLINE int unwrapped_cell(double x) const {
    if (period == 0) return cell(x);
    return static_cast<int>(x * cells_per_length + 1.5 * cells) - cells;
  }

  /// Which image, -1, 0 or 1, an unwrapped cell lies in.
  [[nodiscard]] KELPIE_INLINE int image(int unwrapped) const {
    return static_cast<int>(unwrapped >= cells) - static_cast<int>(unwrapped < 0);
  }
};

struct Grid {
  GridAxis axis[3];  ///< In 2D, z has one cell.
};

struct CellSpan {
  int first;
  int last;
};

KELPIE_INLINE float longest_edge(const Space& space) {
  return greater(greater(space.size[0], space.size[1]), space.dimensions == 3 ? space.size[2] : 0);
}

/// A search for all agents within a reach.
struct Search {
  float reach2 = -1;  ///< Negative for a search that finds nobody.
  /// The reach plus everything that rounding can add to it.
  float safe_reach = 0;
  /// On a periodic axis no longer than twice the reach, two images of one agent could be in
  /// range. There every cell is visited once, and each offset is folded to the nearest image.
  float folded_period[3] = {};
  bool folds = false;

  /// Where no axis wraps. The constant covers distances whose squares underflow.
  KELPIE_INLINE static Search in_the_open(float reach2) {
    return {reach2, square_root(reach2) * (1 + 0x1p-20F) + 1e-18F};
  }

  /// It folds as a search of the `most` would, so that rounding does not depend on the reach.
  KELPIE_INLINE static Search within(const Space& space, float reach, float most) {
    Search search;
    if (!(reach > 0)) return search;
    // Moving a coordinate to another image rounds it to the precision of the box.
    const float rounding = space.wraps_at_all() ? longest_edge(space) * 0x1p-22F : 0;
    search.reach2 = reach * reach;
    search.safe_reach = reach * (1 + 0x1p-20F) + rounding;
    for (int d = 0; d < 3; ++d) {
      if (space.period(d) > 0 && space.size[d] <= 2 * (most * (1 + 0x1p-20F) + rounding)) {
        search.folded_period[d] = space.size[d];
        search.folds = true;
      }
    }
    return search;
  }

  [[nodiscard]] KELPIE_INLINE bool finds_nobody() const { return reach2 < 0; }
  [[nodiscard]] KELPIE_INLINE bool finds_everyone() const { return safe_reach == kInfinity; }
  /// How many cells it spans along an axis, on average.
  [[nodiscard]] double cells_spanned(const GridAxis& axis) const;

  /// The unwrapped cells that can hold neighbours of agents between `low` and `high`.
  [[nodiscard]] KELPIE_INLINE CellSpan span(const Grid& grid, int d, float low, float high) const {
    const GridAxis& axis = grid.axis[d];
    if (folded_period[d] > 0 || axis.cells_per_length == 0) return {0, axis.cells - 1};
    return {axis.unwrapped_cell(static_cast<double>(low) - safe_reach),
            axis.unwrapped_cell(static_cast<double>(high) + safe_reach)};
  }

  /// Completes a neighbour whose `offset` holds its position less the searcher's.
  template <bool kFolds, class Real, int D>
  KELPIE_INLINE void measure(Neighbour<Real, D>& other) const {
    for (int d = 0; kFolds && d < D; ++d) {
      const float period = folded_period[d];
      const Real x = other.offset[d];
      other.offset[d] =
          x - masked(x >= 0.5F * period, Real(period)) + masked(x < -0.5F * period, Real(period));
    }
    other.distance2 = dot(other.offset, other.offset);
    other.in_range = other.distance2 <= reach2;
  }
};

}  // namespace kelpie::detail
