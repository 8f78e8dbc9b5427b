#include "kernels/cpu/sort/row_table.hpp"

#include <bit>

namespace kelpie::detail {

RowTable::RowTable(const Grid& grid, int dimensions, std::uint32_t agents)
    : y_axis(grid.axis[1]), z_axis(grid.axis[2]) {
  // A compact flock fills about count^((D-1)/D) rows.
  const double usual_rows = std::pow(agents, (dimensions - 1.0) / dimensions);
  buckets = std::bit_ceil(static_cast<std::uint32_t>(4 * usual_rows) + 1);
  const auto rows = static_cast<std::uint64_t>(y_axis.cells) * z_axis.cells;
  if (rows <= buckets) {
    buckets = rows;
    z_stride = y_axis.cells;
  } else {
    // The golden ratio spreads successive planes evenly over the table.
    mask = buckets - 1;
    z_stride = static_cast<std::uint32_t>(buckets * 0.6180339887) | 1U;
  }
}

}  // namespace kelpie::detail
