// Of all that claim one agent in a phase, one wins. That is a maximum, so order does not matter.
#pragma once

#include "kernels/common/id_table.hpp"
#include "kernels/common/step/best.hpp"

namespace kelpie::detail {

struct Claims {
  static constexpr double kBytesPerAgent = 3 * (sizeof(std::uint32_t) + sizeof(Wide));

  IdTable claimed;
  Wide* best = nullptr;  ///< By slot. Both are 0 before a phase.

  KELPIE_INLINE void add(std::uint32_t target, float score, std::uint32_t claimer) const {
    atomic_max(best + claimed.add(target), BestScan::partial(score, claimer, 0).key);
  }

  /// The bits of `won` were 1 more than the id that the agent claimed, if it did.
  KELPIE_INLINE void settle(std::uint32_t id, float& won, float& was_claimed) const {
    if (id == kNoAgent) return;
    const std::uint32_t slot =
        to_bits(won) == 0 ? IdTable::kAbsent : claimed.find(to_bits(won) - 1);
    won = slot != IdTable::kAbsent && ~static_cast<std::uint32_t>(best[slot]) == id ? 1 : 0;
    was_claimed = claimed.find(id) != IdTable::kAbsent ? 1 : 0;
  }
};

}  // namespace kelpie::detail
