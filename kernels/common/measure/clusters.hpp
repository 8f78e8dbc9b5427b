// Sets of agents that many threads join at once, after Jaiganesh and Burtscher, "A high-performance
// connected components implementation for GPUs". A parent is never above its child, so a set's root
// is its least member whatever the order of the joins.
#pragma once

#include "kernels/common/atomics.hpp"

namespace kelpie::detail {

struct Clusters {
  std::uint32_t* parent = nullptr;

  [[nodiscard]] KELPIE_INLINE std::uint32_t parent_of(std::uint32_t member) const {
    return atomic_load(parent + member);
  }

  [[nodiscard]] KELPIE_INLINE std::uint32_t root_of(std::uint32_t member) const {
    std::uint32_t above = parent_of(member);
    for (std::uint32_t next = parent_of(above); next != above; next = parent_of(above)) {
      atomic_store(parent + member, next);
      member = above;
      above = next;
    }
    return above;
  }

  /// Returns their root, as far as this thread knows.
  [[nodiscard]] KELPIE_INLINE std::uint32_t join(std::uint32_t a, std::uint32_t b) const {
    while (true) {
      a = root_of(a);
      b = root_of(b);
      const std::uint32_t low = a < b ? a : b;
      const std::uint32_t high = a < b ? b : a;
      if (low == high || atomic_replace(parent + high, high, low)) return low;
    }
  }
};

}  // namespace kelpie::detail
