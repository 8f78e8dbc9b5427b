#pragma once

#include "kernels/cuda/cell_table.hpp"

namespace kelpie::detail {

/// Finds the runs of buckets that can hold an agent's neighbours: in each nearby row, the cells
/// that the agent's sphere of reach cuts. Only the agent's own cell is found in double, which many
/// GPUs are slow at.
class Strips {
 public:
  Strips() = default;
  Strips(const Grid& grid, const Search& search) {
    // Covers the rounding of everything below, which works on numbers of a few cells.
    constexpr double kSpareCells = 1e-3;
    for (int d = 0; d < 3; ++d) {
      if (search.folded_period[d] > 0 || grid.axis[d].cells_per_length == 0) continue;
      reach_[d] =
          static_cast<float>(search.safe_reach * grid.axis[d].cells_per_length + kSpareCells);
      per_reach_[d] = 1 / reach_[d];
    }
  }

  /// Calls `visit(first_bucket, end_bucket, origin)` in summing order. `origin` is `position` as
  /// seen from the strip's periodic image.
  template <int D, class Visit>
  KELPIE_INLINE void for_each(const Grid& grid, const CellTable& table,
                              const Vec<float, D>& position, Visit visit) const {
    const GridAxis* axis = grid.axis;
    Place place[3] = {};
    CellSpan rows[3] = {};
    for (int d = 0; d < D; ++d) place[d] = place_of(axis[d], position[d]);
    for (int d = 1; d < D; ++d) rows[d] = span(axis[d], place[d], reach_[d]);

    for (int z = rows[2].first; z <= rows[2].last; ++z) {
      const float z_gap = D == 3 ? gap(place[2], z) * per_reach_[2] : 0;
      for (int y = rows[1].first; y <= rows[1].last; ++y) {
        const float y_gap = gap(place[1], y) * per_reach_[1];
        const float chord2 = 1 - mul_add(y_gap, y_gap, z_gap * z_gap);
        if (chord2 <= 0) continue;
        const CellSpan xs = span(axis[0], place[0], reach_[0] * square_root(chord2));
        // A strip ends early at a periodic face or at the end of the table, and goes on from there.
        for (int x = xs.first; x <= xs.last;) {
          const int image[3] = {axis[0].image(x), axis[1].image(y), axis[2].image(z)};
          const int x_cell = x - image[0] * axis[0].cells;
          const std::uint32_t bucket =
              table.bucket(x_cell, y - image[1] * axis[1].cells, z - image[2] * axis[2].cells);
          const int cells = least(least(xs.last + 1 - x, axis[0].cells - x_cell),
                                  static_cast<int>(table.buckets - bucket));
          Vec<float, D> origin;
          for (int d = 0; d < D; ++d)
            origin[d] = position[d] - static_cast<float>(image[d]) * axis[d].period;
          visit(bucket, bucket + cells, origin);
          x += cells;
        }
      }
    }
  }

 private:
  struct Place {
    int cell;
    float within;  ///< From 0 to 1.
  };

  /// An agent beyond the outermost cell counts as on its face, which only brings it nearer.
  KELPIE_INLINE static Place place_of(const GridAxis& axis, float x) {
    const int cell = axis.cell(x);
    const auto within = static_cast<float>(axis.in_cells(x) - cell);
    return {cell, lesser(greater(within, 0.0F), 1.0F)};
  }

  /// In cells, from a place to the nearest face of another cell.
  KELPIE_INLINE static float gap(Place place, int cell) {
    const float to_start = static_cast<float>(cell - place.cell) - place.within;
    return greater(greater(to_start, -1 - to_start), 0.0F);
  }

  KELPIE_INLINE static CellSpan span(const GridAxis& axis, Place place, float reach) {
    if (reach == 0) return {0, axis.cells - 1};
    const int first = place.cell + static_cast<int>(round_down(place.within - reach));
    const int last = place.cell + static_cast<int>(place.within + reach);
    if (axis.period > 0) return {first, last};
    return {first > 0 ? first : 0, least(last, axis.cells - 1)};
  }

  KELPIE_INLINE static int least(int a, int b) { return a < b ? a : b; }

  /// In cells. It is 0 on an axis whose cells are all searched.
  float reach_[3] = {};
  float per_reach_[3] = {};
};

}  // namespace kelpie::detail
