#pragma once

#include "kernels/common/one_lane.hpp"
#include "kernels/cuda/sort/cell_table.hpp"

namespace kelpie::detail {

/// Finds the runs of buckets that can hold an agent's neighbours: in each nearby row, the cells
/// that the agent's sphere of reach cuts. Only the agent's own cell is found in double, which many
/// GPUs are slow at.
class Strips {
 public:
  Strips() = default;
  KELPIE_INLINE Strips(const Grid& grid, const Search& search) {
    // Covers the rounding of everything below, which works on numbers of a few cells.
    constexpr double kSpareCells = 1e-3;
    // Even the shortest chord of this spans an axis whose cells are all searched.
    constexpr float kEverywhere = 0x1p20F;
    for (int d = 0; d < 3; ++d) {
      const GridAxis& axis = grid.axis[d];
      if (search.folded_period[d] > 0 || axis.cells_per_length == 0) {
        reach_[d] = {kEverywhere, 0, {0, axis.cells - 1}};
        continue;
      }
      const auto cells =
          static_cast<float>(search.safe_reach * axis.cells_per_length + kSpareCells);
      const int image = axis.period > 0 ? axis.cells : 0;
      reach_[d] = {cells, 1 / cells, {-image, axis.cells - 1 + image}};
    }
  }

  /// A strip's cells. Those of a long search may share buckets with each other.
  struct Cells {
    int first[3];
    int count;

    template <int D>
    [[nodiscard]] KELPIE_INLINE bool hold(const Grid& grid, const Vec<float, D>& position) const {
      bool inside = true;
      for (int d = 0; d < D; ++d) {
        const int past = grid.axis[d].cell(position[d]) - first[d];
        inside &= past >= 0 && past < (d == 0 ? count : 1);
      }
      return inside;
    }
  };

  /// Calls `visit(first_bucket, end_bucket, origin, cells)` in summing order. `origin` is
  /// `position` as seen from the strip's periodic image.
  template <int D, class Visit>
  KELPIE_INLINE void for_each(const Grid& grid, const CellTable& table,
                              const Vec<float, D>& position, Visit visit) const {
    const GridAxis* axis = grid.axis;
    Place place[3] = {};
    int first_row[3] = {};
    for (int d = 0; d < D; ++d) place[d] = place_of(axis[d], position[d]);
    for (int d = 1; d < D; ++d) first_row[d] = reach_[d].span(place[d], 1).first;

    Vec<float, D> origin;
    // Moves the origin to the image that an unwrapped cell lies in, and returns the cell there.
    const auto enter = [&](int d, int cell) {
      const int image = axis[d].image(cell);
      origin[d] = mul_add(static_cast<float>(image), -axis[d].period, position[d]);
      return cell - image * axis[d].cells;
    };
    float to_z = place[2].to_middle_of(first_row[2]);
    const float to_first_y = place[1].to_middle_of(first_row[1]);
    KELPIE_KEEP_LOOP
    for (int z = first_row[2]; D == 3 ? reach_[2].reaches(z, to_z) : z == 0; ++z, ++to_z) {
      const float disc2 = D == 3 ? reach_[2].narrowed(1, to_z) : 1;
      const int z_cell = D == 3 ? enter(D - 1, z) : 0;
      float to_y = to_first_y;
      KELPIE_KEEP_LOOP
      for (int y = first_row[1]; reach_[1].reaches(y, to_y); ++y, ++to_y) {
        const float chord2 = reach_[1].narrowed(disc2, to_y);
        if (chord2 <= 0) continue;
        const CellSpan xs = reach_[0].span(place[0], rough_root(chord2));
        const int y_cell = enter(1, y);
        // A strip ends early at a periodic face or at the end of the table, and goes on from there.
        int x = xs.first;
        KELPIE_KEEP_LOOP
        do {
          const int x_cell = enter(0, x);
          const std::uint32_t bucket = table.bucket(x_cell, y_cell, z_cell);
          const int cells = least(least(xs.last + 1 - x, axis[0].cells - x_cell),
                                  static_cast<int>(table.buckets - bucket));
          x += cells;
          visit(bucket, bucket + cells, origin, Cells{{x_cell, y_cell, z_cell}, cells});
        } while (x <= xs.last);
      }
    }
  }

 private:
  struct Place {
    int cell;
    float within;  ///< From 0 to 1.

    [[nodiscard]] KELPIE_INLINE float to_middle_of(int other) const {
      return static_cast<float>(other - cell) + (0.5F - within);
    }
  };

  /// The reach along one axis.
  struct Extent {
    float cells = 0;
    float per_cell = 0;
    CellSpan limits = {};

    /// The cells within a share of the reach, which include the place's own.
    [[nodiscard]] KELPIE_INLINE CellSpan span(Place place, float share) const {
      const int first =
          place.cell + static_cast<int>(round_down(mul_add(share, -cells, place.within)));
      const int last = place.cell + static_cast<int>(mul_add(share, cells, place.within));
      return {first > limits.first ? first : limits.first, least(last, limits.last)};
    }

    [[nodiscard]] KELPIE_INLINE bool reaches(int cell, float to_middle) const {
      return cell <= limits.last && to_middle - 0.5F <= cells;
    }

    /// What is left of a squared share of the reach at the nearest face of a cell.
    [[nodiscard]] KELPIE_INLINE float narrowed(float share2, float to_middle) const {
      const float gap = fmaxf(absolute(to_middle) - 0.5F, 0.0F) * per_cell;
      return mul_add(gap, -gap, share2);
    }
  };

  /// An agent beyond the outermost cell counts as on its face, which only brings it nearer.
  KELPIE_INLINE static Place place_of(const GridAxis& axis, float x) {
    const int cell = axis.cell(x);
    const auto within = static_cast<float>(axis.in_cells(x) - cell);
    return {cell, fminf(fmaxf(within, 0.0F), 1.0F)};
  }

  KELPIE_INLINE static float rough_root(float positive) {
#ifdef __CUDA_ARCH__
    return positive * rsqrtf(positive);
#else
    return square_root(positive);
#endif
  }

  KELPIE_INLINE static int least(int a, int b) { return a < b ? a : b; }

  Extent reach_[3];
};

}  // namespace kelpie::detail
