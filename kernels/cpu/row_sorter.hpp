#pragma once

#include <cstdint>

#include "kernels/cpu/buffer.hpp"

namespace kelpie::detail {

/// Sorts the agents of one row by x, then id, in time linear in their number.
class RowSorter {
 public:
  /// Reorders `agents`, which are indices into `x` and `id`.
  void sort(std::uint32_t* agents, std::uint32_t count, const float* x, const std::uint32_t* id);

 private:
  struct Entry {
    float x;
    std::uint32_t agent;
  };

  [[nodiscard]] bool before(const Entry& a, const Entry& b) const {
    return a.x < b.x || (a.x == b.x && id_[a.agent] < id_[b.agent]);
  }
  void sort_into(Entry* from, Entry* to, std::uint32_t count, int depth);
  void insertion_sort(Entry* entries, std::uint32_t count) const;

  const std::uint32_t* id_ = nullptr;
  Buffer<Entry> entries_;
  Buffer<std::uint32_t> bin_starts_;
};

}  // namespace kelpie::detail
