#pragma once

#include "kernels/common/search/grid.hpp"

namespace kelpie::detail {

struct Row {
  int z;
  int y;
  auto operator<=>(const Row&) const = default;
};

/// Maps a grid's rows to buckets, whose number follows the number of agents, not the volume.
struct RowTable {
  GridAxis y_axis;
  GridAxis z_axis;  ///< In 2D it has one cell, so any coordinate serves.
  std::uint32_t buckets = 0;
  std::uint32_t z_stride = 0;
  std::uint32_t mask = ~0U;

  RowTable(const Grid& grid, int dimensions, std::uint32_t agents);

  [[nodiscard]] KELPIE_INLINE bool one_row_per_bucket() const { return mask == ~0U; }
  [[nodiscard]] KELPIE_INLINE Row row_of(float y, float z) const {
    return {z_axis.cell(z), y_axis.cell(y)};
  }
  [[nodiscard]] KELPIE_INLINE std::uint32_t bucket_of(Row row) const {
    return (static_cast<std::uint32_t>(row.y) + z_stride * static_cast<std::uint32_t>(row.z)) &
           mask;
  }
};

}  // namespace kelpie::detail
