#pragma once

#include "kernels/common/search/grid.hpp"

namespace kelpie::detail {

/// Maps cells to buckets, linearly, so that cells adjacent along x have adjacent buckets. A grid
/// with few cells gets a bucket for each. Any other wraps round a table sized by the number of
/// agents, with strides under which no two cells of one search share a bucket; agents of distant
/// cells that do share one fail the distance test.
struct CellTable {
  std::uint32_t buckets = 1;
  std::uint32_t mask = ~0U;
  std::uint32_t y_stride = 0;
  std::uint32_t z_stride = 0;

  CellTable() = default;
  CellTable(const Grid& grid, int dimensions, std::size_t agents);

  [[nodiscard]] KELPIE_INLINE std::uint32_t bucket(int x, int y, int z) const {
    return (static_cast<std::uint32_t>(x) + y_stride * static_cast<std::uint32_t>(y) +
            z_stride * static_cast<std::uint32_t>(z)) &
           mask;
  }
};

}  // namespace kelpie::detail
