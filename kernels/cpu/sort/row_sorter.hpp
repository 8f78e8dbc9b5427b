#pragma once

#include <cstdint>

#include "kernels/common/step/flock_part.hpp"
#include "kernels/cpu/buffer.hpp"

namespace kelpie::detail {

/// Sorts the agents of one row by x, then id, in time linear in their number.
class RowSorter {
 public:
  /// Reorders `slots`, which are indices into `agents`. Meanwhile it brings into the cache the
  /// agents of the `count` slots at `upcoming`, for the next call.
  void sort(std::uint32_t* slots, std::uint32_t count, const AgentRecord* agents,
            const std::uint32_t* upcoming);

 private:
  struct Entry {
    float x;
    std::uint32_t slot;
  };

  [[nodiscard]] bool before(const Entry& a, const Entry& b) const {
    return a.x < b.x || (a.x == b.x && agents_[a.slot].id < agents_[b.slot].id);
  }
  /// Overwrites `x` and `slots`.
  void sort_into(float* x, std::uint32_t* slots, Entry* to, std::size_t count, int depth);
  void insertion_sort(Entry* entries, std::uint32_t count) const;

  const AgentRecord* agents_ = nullptr;
  const std::uint32_t* upcoming_ = nullptr;
  Buffer<float> x_;
  Buffer<Entry> entries_;
  Buffer<std::uint32_t> bins_;
  Buffer<std::uint32_t> bin_starts_;
};

}  // namespace kelpie::detail
