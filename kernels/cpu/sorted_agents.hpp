#pragma once

#include <vector>

#include "kernels/common/flock_part.hpp"
#include "kernels/cpu/columns.hpp"
#include "kernels/cpu/row_sorter.hpp"

namespace kelpie::detail {

struct IndexRange {
  std::uint32_t begin;
  std::uint32_t end;
};

/// One species, with each grid row contiguous and in order of x, then id. Rows are found through
/// a hash table whose size follows the number of agents, not the volume.
class SortedAgents {
 public:
  SortedAgents(const Grid& grid, int dimensions, std::uint32_t capacity, int threads);

  /// Call on every thread of a team of at most `threads`. Empty slots are left out.
  void sort_from(const Columns& unsorted, std::uint32_t slots);

  /// Brings a slot's pages in now, near the calling thread, instead of during the first step.
  void touch(std::size_t slot) const {
    for (int d = 0; d < dimensions_; ++d)
      columns_.position[d][slot] = columns_.velocity[d][slot] = 0;
    columns_.id[slot] = source_[slot] = 0;
  }

  [[nodiscard]] IndexRange row(int y, int z) const;
  [[nodiscard]] IndexRange row_around(std::uint32_t agent) const;

  [[nodiscard]] KELPIE_INLINE const Columns& columns() const { return columns_; }
  [[nodiscard]] const Grid& grid() const { return grid_; }
  [[nodiscard]] std::uint32_t count() const { return count_; }

 private:
  struct Row {
    int z;
    int y;
    auto operator<=>(const Row&) const = default;
  };

  struct RowTable {
    GridAxis y_axis;
    GridAxis z_axis;
    std::uint32_t z_stride = 0;
    std::uint32_t mask = ~0U;

    [[nodiscard]] Row row_of(float y, float z) const { return {z_axis.cell(z), y_axis.cell(y)}; }
    [[nodiscard]] std::uint32_t bucket_of(Row row) const {
      return (static_cast<std::uint32_t>(row.y) + z_stride * static_cast<std::uint32_t>(row.z)) &
             mask;
    }
  };

  /// In 2D, z has one cell, so any coordinate serves.
  [[nodiscard]] Row row_of(const Columns& agents, std::uint32_t i) const {
    return rows_.row_of(agents.position[1][i], agents.position[dimensions_ - 1][i]);
  }
  void group_by_bucket(const Columns& unsorted, std::uint32_t slots);
  void sort_bucket(const Columns& unsorted, IndexRange bucket, RowSorter& sorter);

  Grid grid_;
  int dimensions_;
  std::uint32_t count_ = 0;
  RowTable rows_;
  std::uint32_t buckets_ = 0;
  bool one_row_per_bucket_ = false;

  ColumnStore store_;
  Columns columns_;
  Buffer<std::uint32_t> source_;  ///< For each sorted place, the agent's index before the sort.
  std::vector<std::uint32_t> bucket_start_;
  std::vector<std::vector<std::uint32_t>> next_place_;  ///< By thread, then bucket.
  std::vector<RowSorter> sorters_;                      ///< By thread.
};

}  // namespace kelpie::detail
