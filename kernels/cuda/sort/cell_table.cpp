#include "kernels/cuda/sort/cell_table.hpp"

#include <algorithm>
#include <bit>

#include "kernels/common/search/search_plan.hpp"

namespace kelpie::detail {
namespace {

bool keeps_strips_apart(const CellTable& table, int dimensions) {
  constexpr int kRowsApart = 2 * SearchPlan::kMostRowsAside;
  // Cells of a short periodic axis can be up to twice as wide as planned, and so can the strips.
  constexpr std::uint32_t kStripCells = 2 * (kRowsApart + 1) * SearchPlan::kCellsPerRowWidth;
  for (int z = 0; z <= (dimensions == 3 ? kRowsApart : 0); ++z) {
    for (int y = z == 0 ? 1 : -kRowsApart; y <= kRowsApart; ++y) {
      const std::uint32_t apart = table.bucket(0, y, z);
      if (std::min(apart, table.buckets - apart) < kStripCells) return false;
    }
  }
  return true;
}

}  // namespace

CellTable::CellTable(const Grid& grid, int dimensions, std::size_t agents) {
  constexpr std::size_t kMostBuckets = std::size_t{1} << 30U;
  buckets = std::bit_ceil(std::clamp<std::size_t>(2 * agents, 1024, kMostBuckets));
  const GridAxis* axis = grid.axis;
  if (static_cast<double>(axis[0].cells) * axis[1].cells * axis[2].cells <= buckets) {
    y_stride = axis[0].cells;
    z_stride = y_stride * axis[1].cells;
    buckets = z_stride * axis[2].cells;
    return;
  }
  // Powers of the plastic number spread a plane of rows as evenly as the golden ratio does a line.
  for (;; buckets *= 2) {
    mask = buckets - 1;
    y_stride = static_cast<std::uint32_t>(buckets * 0.7548776662466927);
    z_stride = static_cast<std::uint32_t>(buckets * 0.5698402909980532);
    if (keeps_strips_apart(*this, dimensions)) return;
  }
}

}  // namespace kelpie::detail
