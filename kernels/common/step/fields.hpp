// Grids over the box that agents sample and add to. What is added in a step is summed as integers,
// so its order does not matter; then each field diffuses and evaporates.
#pragma once

#include "base/space.hpp"
#include "kelpie/rule.hpp"
#include "kernels/common/atomics.hpp"
#include "kernels/common/one_lane.hpp"

namespace kelpie::detail {

struct FieldGrid {
  int cells[3] = {1, 1, 1};
  float cells_per_length[3] = {};
  int dimensions = 2;
  bool wraps[3] = {};

  [[nodiscard]] KELPIE_INLINE std::size_t size() const {
    return std::size_t{1} * cells[0] * cells[1] * cells[2];
  }

  template <class Real>
  struct Cell {
    UintOf<Real> index;  ///< 0 outside the box.
    MaskOf<Real> inside;
  };

  template <class Real, int D>
  [[nodiscard]] KELPIE_INLINE Cell<Real> cell_at(const Vec<Real, D>& position) const {
    Vec<Real, D> whole;
    for (int d = 0; d < D; ++d) whole[d] = round_down(in_cells(position, d));
    return cell_numbered(whole);
  }

  template <class Real, int D>
  [[nodiscard]] KELPIE_INLINE Real in_cells(const Vec<Real, D>& position, int d) const {
    return mul_add(position[d], cells_per_length[d], 0.5F * static_cast<float>(cells[d]));
  }

  template <class Real, int D>
  [[nodiscard]] KELPIE_INLINE Cell<Real> cell_numbered(const Vec<Real, D>& whole) const {
    Cell<Real> cell = {0U, Real(0.0F) == 0.0F};
    for (int d = D - 1; d >= 0; --d) {
      const auto count = static_cast<float>(cells[d]);
      Real at = whole[d];
      if (wraps[d]) at = mul_add(round_down(at / count), -count, at);
      cell.inside = cell.inside && at >= 0.0F && at < count;
      UintOf<Real> overflow;
      multiply_wide(cell.index, cells[d], overflow, cell.index);
      cell.index = cell.index + to_integer(masked(cell.inside, at));
    }
    cell.index = select(cell.inside, cell.index, UintOf<Real>(0U));
    return cell;
  }

  /// The cell `by` along axis `d` from `cell`, or -1 past an edge.
  [[nodiscard]] KELPIE_INLINE int beside(int d, int cell, int by) const {
    const int other = cell + by;
    if (other >= 0 && other < cells[d]) return other;
    return wraps[d] ? (other + cells[d]) % cells[d] : -1;
  }

  /// Visits the indices of the 8 or 26 cells around one, in the order in which they are summed.
  template <class Visit>
  KELPIE_INLINE void for_each_around(int x, int y, int z, Visit visit) const {
    const int planes = dimensions - 2;
    for (int dz = -planes; dz <= planes; ++dz) {
      for (int dy = -1; dy <= 1; ++dy) {
        for (int dx = -1; dx <= 1; ++dx) {
          const int at[3] = {beside(0, x, dx), beside(1, y, dy), beside(2, z, dz)};
          if ((dx | dy | dz) == 0 || (at[0] | at[1] | at[2]) < 0) continue;
          visit((std::size_t{1} * at[2] * cells[1] + at[1]) * cells[0] + at[0]);
        }
      }
    }
  }
};

/// In place of a cell's number of open cells around it.
inline constexpr std::uint8_t kWall = 255;

struct Spreading {
  float to_each = 0;  ///< The share of a cell that goes to each open cell around it.
  float kept = 1;     ///< After evaporation.

  [[nodiscard]] KELPIE_INLINE bool changes_nothing() const { return to_each == 0 && kept == 1; }

  /// A cell's next level. Walls hold 0, and what would go into one stays.
  [[nodiscard]] KELPIE_INLINE float next(float level, float around, std::uint8_t open) const {
    const float spread =
        kept * ((1 - to_each * static_cast<float>(open)) * level + to_each * around);
    // Many processors are a hundred times slower with numbers below the normal range.
    return open == kWall || absolute(spread) < 1e-25F ? 0 : spread;
  }
};

/// The fields as kernels see them.
struct FieldView {
  static constexpr float kUnitsInOne = 0x1p24F;
  static constexpr float kLargestAmount = 1e6F;
  /// Cells share a mark that one of them was added to.
  static constexpr std::size_t kCellsToAMark = 8;

  FieldGrid grid;
  std::size_t stride = 0;     ///< The cells, rounded up.
  float* levels = nullptr;    ///< Two copies of each field.
  std::uint32_t current = 0;  ///< Bit k says which copy of field k is in use.
  Wide* added = nullptr;      ///< In two's complement.
  /// How often each of those has wrapped round. Before them, a word says whether any ever has.
  std::uint32_t* wraps = nullptr;
  std::uint8_t* marks = nullptr;  ///< Only on the CPU.
  const std::uint8_t* open = nullptr;

  [[nodiscard]] KELPIE_INLINE float* level(int field, bool spare = false) const {
    return levels + (2 * field + (((current >> field) & 1U) ^ (spare ? 1U : 0U))) * stride;
  }

  template <class Real>
  [[nodiscard]] KELPIE_INLINE MaskOf<Real> is_wall(const FieldGrid::Cell<Real>& cell) const {
    const auto open_at = [all = open](std::uint32_t at) { return std::uint32_t{all[at]}; };
    return !cell.inside || mapped(open_at, cell.index) == std::uint32_t{kWall};
  }

  /// Linear between the centres of the cells around. Walls are left out of the mean, so that they
  /// neither draw nor repel.
  template <class Real, int D>
  [[nodiscard]] KELPIE_INLINE Slope<Real, D> slope(int field, const Vec<Real, D>& position) const {
    Vec<Real, D> low;
    Vec<Real, D> share;
    for (int d = 0; d < D; ++d) {
      low[d] = round_down(grid.in_cells(position, d) - 0.5F);
      share[d] = grid.in_cells(position, d) - 0.5F - low[d];
    }
    Real levels_at[1 << D];
    Vec<Real, D> rises[1 << D];
    Real weights = 0.0F;
    Real weighted = 0.0F;
    for (int corner = 0; corner < 1 << D; ++corner) {
      Vec<Real, D> whole = low;
      for (int d = 0; d < D; ++d) whole[d] += static_cast<float>(corner >> d & 1);
      const auto cell = grid.cell_numbered(whole);
      levels_at[corner] = gathered(level(field), cell.index);
      Real weight = masked(!is_wall(cell), Real(1.0F));
      for (int d = 0; d < D; ++d) rises[corner][d] = weight * grid.cells_per_length[d];
      for (int d = 0; d < D; ++d) {
        const bool is_high = (corner >> d & 1) != 0;
        const Real own = is_high ? share[d] : 1.0F - share[d];
        weight = weight * own;
        for (int e = 0; e < D; ++e)
          rises[corner][e] = rises[corner][e] * (e != d ? own : Real(is_high ? 1.0F : -1.0F));
      }
      weights += weight;
      weighted = mul_add(weight, levels_at[corner], weighted);
    }
    Slope<Real, D> found = {masked(weights > 0.0F, weighted / weights), {}};
    for (int d = 0; d < D; ++d) {
      Real rise = 0.0F;
      for (int corner = 0; corner < 1 << D; ++corner)
        rise = mul_add(rises[corner][d], levels_at[corner] - found.level, rise);
      found.gradient[d] = masked(weights > 0.0F, rise / weights);
    }
    return found;
  }

  KELPIE_INLINE void add(int field, std::uint32_t cell, float amount) const {
    const std::size_t at = field * stride + cell;
    const auto units = static_cast<Wide>(static_cast<long long>(amount * kUnitsInOne));
    const Wide before = atomic_add(added + at, units);
    // The sum has the sign of neither part.
    if (((before ^ (before + units)) & (units ^ (before + units))) >> 63U != 0) {
      atomic_add(wraps + 1 + at, amount < 0 ? ~0U : 1U);
      atomic_store(wraps, 1);
    }
#ifndef __CUDA_ARCH__
    if (marks != nullptr) __atomic_store_n(marks + at / kCellsToAMark, 1, __ATOMIC_RELAXED);
#endif
  }

  /// A cell's level with what was added to it, which is then cleared.
  [[nodiscard]] KELPIE_INLINE float take_added(int field, std::size_t cell) const {
    const std::size_t at = field * stride + cell;
    Wide& units = added[at];
    const auto wrapped = static_cast<std::int32_t>(wraps[0] != 0 ? wraps[1 + at] : 0);
    if (units == 0 && wrapped == 0) return level(field)[cell];
    float amount = static_cast<float>(static_cast<long long>(units)) * (1 / kUnitsInOne);
    if (wrapped != 0) {
      amount = mul_add(static_cast<float>(wrapped), 0x1p64F / kUnitsInOne, amount);
      wraps[1 + at] = 0;
    }
    units = 0;
    return open[cell] == kWall ? 0 : level(field)[cell] + amount;
  }

  /// The next level of a cell of `from`.
  [[nodiscard]] KELPIE_INLINE float spread(const float* from, Spreading spreading, int x, int y,
                                           int z) const {
    float around = 0;
    grid.for_each_around(x, y, z, [&](std::size_t other) { around += from[other]; });
    const std::size_t cell = (std::size_t{1} * z * grid.cells[1] + y) * grid.cells[0] + x;
    return spreading.next(from[cell], around, open[cell]);
  }
};

}  // namespace kelpie::detail
