// The n nearest for a vector of sheep at once, one in each lane.
#pragma once

#include "models/shepherd/cpu/nearby.hpp"

namespace kelpie::herding {
inline namespace KELPIE_SIMD {

/// Rules::fixed, modulo 2^31.
KELPIE_INLINE UintLanes low_fixed(const Rules& rules, Lanes x) {
  const Lanes whole = round_down(mul_add(x, rules.fixed_scale, 0.5F));
  return to_small_integer(mul_add(round_to_nearest(whole * 0x1p-31F), -0x1p31F, whole));
}

/// The sum of the offsets from `x` to `count` sheep. Sums wrap round, which is harmless while the
/// result is below 2^30 in size.
KELPIE_INLINE Lanes sum_of_offsets(const Rules& rules, UintLanes sum, UintLanes count, Lanes x) {
  return 0.5F * to_real((sum - low_fixed(rules, x) * count) << 1);
}

class NearestInLanes {
 public:
  /// It can choose among up to `most` sheep.
  KELPIE_INLINE NearestInLanes(Workspace& workspace, std::size_t most)
      : nearby_(workspace, most),
        fixed_{workspace.take(most + Nearby::kSpare), workspace.take(most + Nearby::kSpare)},
        distances2_(workspace.take<float>((most + kAtOnce * kAtOnce) * kLanes)) {}

  /// Lists the sheep to choose among. `list(surround, nearby)` does so, or returns false if they
  /// are too many.
  template <class List>
  KELPIE_INLINE void cover(const Rules& rules, const Surround& surround, List list) {
    surround_ = surround;
    listed_ = list(surround_, nearby_);
    if (!listed_) return;
    for (std::size_t k = 0; k < kAtOnce; ++k) nearby_.position[0][nearby_.count + k] = kNowhere;
    for (std::size_t k = 0; k < nearby_.count; k += kLanes) {
      for (int d = 0; d < 2; ++d)
        low_fixed(rules, Lanes::load(nearby_.position[d] + k)).store(fixed_[d] + k);
    }
  }

  /// For sheep in the box that it covers. Returns the lanes for which it failed: through a tie, or
  /// a search that would not settle. `limit2` goes in as a guess, and comes out as the squared
  /// distance that takes in the wanted.
  template <class List>
  KELPIE_INLINE LaneMask find(const Rules& rules, const Lanes2& at, UintLanes wanted, List list,
                              Lanes& limit2, Lanes2& offsets) {
    wanted_ = to_real(wanted);
    const float most = wanted_.most();
    for (int tries = 0;; ++tries) {
      if (tries == kMostTries || !listed_) return LaneMask::first(kLanes);
      float reach2 = 4 * greater(surround_.reach2, rules.speed * rules.speed * most);
      if (to_real(nearby_.count) >= most) {
        limit2 = settle_limit(limit2, measure(at, limit2));
        if (!any(!(limit2 <= surround_.reach2))) break;
        reach2 = lesser(1.2F * limit2.most(), reach2);
      }
      cover(rules, {surround_.low, surround_.high, reach2}, list);
    }
    UintLanes count;
    UintLanes sum[2];
    for_each_nearby([&](std::size_t k) {
      const LaneMask near = Lanes::load(distances2_ + k * kLanes) <= limit2;
      count = incremented(count, near);
      for (int d = 0; d < 2; ++d) sum[d] = sum[d] + masked(near, UintLanes(fixed_[d][k]));
    });
    for (int d = 0; d < 2; ++d) offsets[d] = sum_of_offsets(rules, sum[d], wanted, at[d]);
    const float largest_offset = 0x1p30F / (rules.fixed_scale * most);
    return count != wanted || limit2 > largest_offset * largest_offset;
  }

 private:
  static constexpr int kMostTries = 12;
  static constexpr std::size_t kAtOnce = 4;

  /// Counted from just past the limit and modulo 2^32, the distances outside come first in order,
  /// and those inside last.
  struct Probe {
    Lanes limit2;
    UintLanes past;
    UintLanes count;
    UintLanes least = ~0U;
    UintLanes most;

    KELPIE_INLINE explicit Probe(Lanes limit) : limit2(limit), past(to_bits(limit) + 1U) {}

    KELPIE_INLINE void add(Lanes distance2) {
      const UintLanes beyond = to_bits(distance2) - past;
      count = incremented(count, distance2 <= limit2);
      least = lesser(least, beyond);
      most = greater(most, beyond);
    }
  };

  /// Goes on into the padding.
  template <class Visit>
  KELPIE_INLINE void for_each_nearby(Visit visit) const {
    const std::size_t end = (nearby_.count + kAtOnce - 1) / kAtOnce * kAtOnce;
#pragma GCC unroll 4
    for (std::size_t k = 0; k < end; ++k) visit(k);
  }

  /// Stores the distances, and makes the first probe.
  [[nodiscard]] KELPIE_INLINE Probe measure(const Lanes2& at, Lanes limit2) const {
    Probe probe(limit2);
    for_each_nearby([&](std::size_t k) {
      const Lanes2 offset = nearby_[k] - at;
      dot(offset, offset).store(distances2_ + k * kLanes);
      probe.add(dot(offset, offset));
    });
    return probe;
  }

  /// A probe also finds the distances on either side of it, so a count that is one off will do.
  [[nodiscard]] KELPIE_INLINE Lanes settle_limit(Lanes limit2, Probe probe) const {
    Lanes low;
    Lanes low_count = 1.0F;
    Lanes high = kInfinity;
    Lanes high_count;
    LaneMask open = LaneMask::first(kLanes);
    for (int pass = 0;; ++pass) {
      const Lanes count = to_real(probe.count);
      const Lanes inside = from_bits(probe.most + probe.past);
      const Lanes outside = from_bits(probe.least + probe.past);
      const LaneMask few = count < wanted_;
      low = select(few, outside, low);
      low_count = select(few, count + 1.0F, low_count);
      high = select(few, high, inside);
      high_count = select(few, high_count, count);

      const Lanes share = (wanted_ + 0.5F - low_count) / (high_count - low_count);
      Lanes next = select(high == kInfinity, low * (wanted_ + 0.5F) / low_count,
                          mul_add(lesser(share, 1.0F), high - low, low));
      next = select(count == wanted_, inside, next);
      next = select(count + 1.0F == wanted_, outside, next);
      next = select(count == wanted_ + 1.0F, from_bits(to_bits(inside) - 1U), next);
      limit2 = select(open, next, limit2);
      open = open && absolute(count - wanted_) > 1.0F;
      if (pass == kMostTries || !any(open)) return limit2;
      probe = Probe(limit2);
      for_each_nearby([&](std::size_t k) { probe.add(Lanes::load(distances2_ + k * kLanes)); });
    }
  }

  Surround surround_ = {};
  bool listed_ = false;
  Nearby nearby_;
  std::uint32_t* fixed_[2];
  float* distances2_;
  Lanes wanted_;
};

}  // namespace KELPIE_SIMD
}  // namespace kelpie::herding
