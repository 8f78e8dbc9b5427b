// The exact n nearest sheep, without storing them: count those within a guessed distance, and
// correct the guess until the count is n.
#pragma once

#include "models/shepherd/search.hpp"

namespace kelpie::herding {

/// Orders sheep by squared distance, then id.
KELPIE_INLINE Wide rank(float distance2, std::uint32_t id) {
  return Wide{to_bits(distance2)} << 32U | id;
}
KELPIE_INLINE float distance2_of(Wide rank) {
  return from_bits(static_cast<std::uint32_t>(rank >> 32U));
}

struct Group {
  FixedSum positions;
  Wide last = 0;  ///< The rank of the farthest member.
};

/// Visits the sheep that `eligible` accepts, up to rank `cut`.
template <class Search, class Eligible, class Visit>
KELPIE_INLINE void for_each_up_to(const Herd& herd, Vec2 at, Wide cut, Eligible eligible,
                                  Visit visit) {
  // The constant covers distances whose squares underflow.
  const float radius = square_root(distance2_of(cut)) + 1e-18F;
  Search::sheep(herd, at, radius, [&](std::uint32_t id, Vec2 place) {
    const Wide ranked = rank(distance2(at, place), id);
    if (ranked <= cut && eligible(place)) visit(id, place, ranked);
  });
}

/// The `wanted` eligible sheep nearest to `at`, or all of them if there are fewer. `guess` is a
/// squared distance, which changes only the time taken.
template <class Search, class Eligible>
KELPIE_INLINE Group nearest(const Herd& herd, Vec2 at, std::uint32_t wanted, float guess,
                            Eligible eligible) {
  const Wide everyone = rank(kInfinity, ~0U);
  // The answer lies above `low`, and at or below `high`.
  Wide low = 0;
  Wide high = everyone;
  std::uint32_t low_count = 0;
  std::uint32_t high_count = 0;
  Wide cut = rank(
      guess > 0 ? guess : herd.rules.speed * herd.rules.speed * static_cast<float>(wanted), ~0U);
  float haste = 1;
  for (int pass = 0;; ++pass) {
    Group group;
    for_each_up_to<Search>(herd, at, cut, eligible, [&](std::uint32_t, Vec2 place, Wide ranked) {
      group.positions.add(herd.rules.fixed(place[0]), herd.rules.fixed(place[1]));
      group.last = ranked > group.last ? ranked : group.last;
    });
    const std::uint32_t count = group.positions.count;
    if (count == wanted || (count < wanted && cut == everyone)) return group;
    if (count < wanted) {
      low = cut;
      low_count = count;
    } else {
      high = group.last - 1;
      high_count = count - 1;
    }

    // In a plane, the count grows about as the squared distance does.
    if (high == everyone) {
      const float growth = haste * (to_real(wanted) + 1.5F) / (to_real(count) + 0.5F);
      cut = rank(greater(distance2_of(low), 1e-30F) * growth, ~0U);
      haste *= 1.5F;
    } else if (high_count == wanted) {
      cut = high;
    } else {
      const float share = to_real(wanted - low_count) / to_real(high_count - low_count);
      cut = rank(mul_add(share, distance2_of(high) - distance2_of(low), distance2_of(low)), ~0U);
      // Halving ends the search even among ties.
      if (cut <= low || cut >= high || (pass > 8 && pass % 2 == 0)) cut = low + (high - low) / 2;
    }
  }
}

}  // namespace kelpie::herding
