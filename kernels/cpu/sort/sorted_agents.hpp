#pragma once

#include <vector>

#include "kernels/cpu/sort/columns.hpp"
#include "kernels/cpu/sort/row_sorter.hpp"
#include "kernels/cpu/sort/row_table.hpp"

namespace kelpie::detail {

struct IndexRange {
  std::uint32_t begin;
  std::uint32_t end;
};

/// Agents between a step and the next sort. They are whole records, so that one that changes rows
/// costs the sort one cache line, and not one for each column.
struct Slots {
  AgentRecord* agent;
  std::uint32_t* bucket;  ///< For an empty slot, the number of buckets.
  PropertyColumns properties;
};

/// One species, with each grid row contiguous and in order of x, then id.
class SortedAgents {
 public:
  SortedAgents(const Grid& grid, int dimensions, int properties, std::uint32_t capacity,
               int threads);

  [[nodiscard]] KELPIE_INLINE Slots slots() const { return slots_; }
  void put(std::size_t slot, const AgentRecord& agent) const {
    slots_.agent[slot] = agent;
    slots_.bucket[slot] = rows_.bucket_of(row_of(agent));
  }

  void vacate(IndexRange slots) const;

  /// Fills the columns from the first `slots` slots, leaving out the empty ones. Call on every
  /// thread of a team of at most `threads`.
  void sort(std::uint32_t slots);
  /// Whether the last sort ran out of memory, and left the columns unfit to read.
  [[nodiscard]] bool sort_failed() const { return sort_failed_ != 0; }

  /// Brings a place's pages in now, near the calling thread, instead of during the first step.
  void touch(std::size_t place) const {
    for (int d = 0; d < dimensions_; ++d)
      columns_.position[d][place] = columns_.velocity[d][place] = 0;
    columns_.id[place] = source_[place] = 0;
  }

  [[nodiscard]] IndexRange row(int y, int z) const;
  [[nodiscard]] IndexRange row_around(std::uint32_t place) const;
  [[nodiscard]] Row row_at(std::uint32_t place) const {
    return rows_.row_of(columns_.position[1][place], columns_.position[dimensions_ - 1][place]);
  }
  /// Roughly how many agents a search from among them tests.
  [[nodiscard]] double candidates_of(const Search& search) const;

  [[nodiscard]] KELPIE_INLINE const Columns& columns() const { return columns_; }
  [[nodiscard]] KELPIE_INLINE const RowTable& rows() const { return rows_; }
  [[nodiscard]] KELPIE_INLINE const Grid& grid() const { return grid_; }
  [[nodiscard]] KELPIE_INLINE std::uint32_t count() const { return count_; }

 private:
  [[nodiscard]] Row row_of(const AgentRecord& agent) const {
    return rows_.row_of(agent.position[1], agent.position[2]);
  }
  void group_by_bucket(std::uint32_t slots);
  [[nodiscard]] bool in_one_row(const std::uint32_t* first, const std::uint32_t* end) const;
  /// No other thread touches the places between the bucket and `own_end`.
  void sort_bucket(IndexRange bucket, std::uint32_t own_end, RowSorter& sorter);

  Grid grid_;
  int dimensions_;
  std::uint32_t count_ = 0;
  std::uint32_t sort_failed_ = 0;
  RowTable rows_;

  Buffer<AgentRecord> slot_agents_;
  Buffer<std::uint32_t> slot_buckets_;
  ColumnStore store_;
  Slots slots_;
  Columns columns_;
  Buffer<std::uint32_t> source_;  ///< For each sorted place, the agent's slot.
  /// Empty slots make one more bucket, after the others.
  std::vector<std::uint32_t> bucket_start_;
  std::vector<std::vector<std::uint32_t>> next_place_;  ///< By thread, then bucket.
  std::vector<RowSorter> sorters_;                      ///< By thread.
};

}  // namespace kelpie::detail
