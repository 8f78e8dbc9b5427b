// What agents gave to their delays. It lies in planes of one word for each agent, outside the sort.
// A delay has a plane for first values, and then a ring with one for each step of its lag. So a
// step touches one plane, whatever the lag. A word has a float's bits inverted, and 0 is none yet.
#pragma once

#include "kernels/common/id_table.hpp"
#include "kernels/common/one_lane.hpp"

namespace kelpie::detail {

struct Delays {
  const std::uint32_t* first_plane = nullptr;  ///< By delay, with one more for the end.
  std::uint32_t* planes = nullptr;
  std::size_t rows = 0;
  /// An agent's row is its id, unless some are born or die. Then these give it.
  IdTable older;
  const std::uint32_t* older_rows = nullptr;
  std::uint32_t first_newborn = 0;
  std::uint32_t first_newborns_row = 0;

  [[nodiscard]] KELPIE_INLINE std::uint32_t row_of(std::uint32_t id) const {
    if (id >= first_newborn) return first_newborns_row + (id - first_newborn);
    const std::uint32_t slot = older.find(id);
    return slot == IdTable::kAbsent ? 0 : older_rows[slot];
  }

  /// The plane whose turn it is, or null for a lag of 0.
  [[nodiscard]] KELPIE_INLINE std::uint32_t* ring_of(int delay, std::uint64_t step) const {
    const std::uint32_t lag = first_plane[delay + 1] - first_plane[delay] - 1;
    return lag == 0 ? nullptr : planes + (first_plane[delay] + 1 + step % lag) * rows;
  }

  /// NaNs differ between processors.
  template <class Real>
  KELPIE_INLINE static UintOf<Real> word_of(const Real& value) {
    return select(value <= kInfinity, to_bits(value), UintOf<Real>(0x7fc00000U)) ^ ~0U;
  }

  /// Keeps a value where lanes are in use, and returns the one that is due.
  template <class Real>
  KELPIE_INLINE Real exchange(int delay, std::uint64_t step, const UintOf<Real>& id,
                              const Real& value, const MaskOf<Real>& in_use) const {
    using Uint = UintOf<Real>;
    std::uint32_t* const ring = ring_of(delay, step);
    if (ring == nullptr) return value;
    std::uint32_t* const firsts = planes + first_plane[delay] * rows;
    const Uint row =
        first_newborn == 0 ? id : mapped([&](std::uint32_t one) { return row_of(one); }, id);
    const Uint given = word_of(value);
    const auto store = [&](std::uint32_t* plane, const MaskOf<Real>& where) {
      for_lanes(
          where, [=](std::uint32_t at, std::uint32_t word) { plane[at] = word; }, row, given);
    };
    Uint due = gathered(ring, row);
    store(ring, in_use);
    if (any(due == 0U)) {
      const Uint first = gathered(firsts, row);
      store(firsts, in_use && first == 0U);
      due = select(due == 0U, select(first == 0U, given, first), due);
    }
    return from_bits(due ^ ~0U);
  }
};

}  // namespace kelpie::detail
