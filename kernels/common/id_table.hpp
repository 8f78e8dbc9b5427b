#pragma once

#include "kernels/common/atomics.hpp"

namespace kelpie::detail {

/// Gives some ids a slot each, by hashing. Threads may add to it at once.
struct IdTable {
  static constexpr std::uint32_t kAbsent = ~0U;

  std::uint32_t* ids = nullptr;  ///< Each plus 1, or 0.
  std::uint32_t mask = 0;

  static std::size_t slots_for(std::size_t count) {
    std::size_t slots = 2;
    while (slots < count + count / 2 + 1) slots *= 2;
    return slots;
  }

  [[nodiscard]] KELPIE_INLINE std::uint32_t add(std::uint32_t id) const {
    std::uint32_t slot = home_of(id);
    while (!atomic_replace(ids + slot, 0, id + 1) && atomic_load(ids + slot) != id + 1)
      slot = (slot + 1) & mask;
    return slot;
  }

  [[nodiscard]] KELPIE_INLINE std::uint32_t find(std::uint32_t id) const {
    std::uint32_t slot = home_of(id);
    while (ids[slot] != id + 1 && ids[slot] != 0) slot = (slot + 1) & mask;
    return ids[slot] == 0 ? kAbsent : slot;
  }

 private:
  [[nodiscard]] KELPIE_INLINE std::uint32_t home_of(std::uint32_t id) const {
    return static_cast<std::uint32_t>(id * 0x9e3779b97f4a7c15ULL >> 32U) & mask;
  }
};

}  // namespace kelpie::detail
