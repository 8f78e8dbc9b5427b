// MoveSheep and FindFarthest with a sheep in each lane, for a small flock with none delivered.
#pragma once

#include "models/shepherd/cpu/nearby.hpp"

namespace kelpie::herding {
inline namespace KELPIE_SIMD {

/// Fixed-point positions must be below 2^31 in size.
KELPIE_INLINE FlockSummary move_in_lanes(const Herd& herd) {
  // Sums of the upper and lower halves cannot overflow.
  UintLanes upper[2];
  UintLanes lower[2];
  UintLanes outside;
  for (std::uint32_t at = 0; at < herd.sheep; at += kLanes) {
    const LaneMask present = lanes_before(herd.sheep, at);
    const Lanes2 place = masked(present, load(herd.position, at) + load(herd.velocity, at));
    store(place, herd.position, at);
    outside =
        incremented(outside, dot(place, place) > herd.rules.goal_radius * herd.rules.goal_radius);
    for (int d = 0; d < 2; ++d) {
      const UintLanes raised = masked(
          present, to_small_integer(round_down(mul_add(place[d], herd.rules.fixed_scale, 0.5F))) ^
                       0x80000000U);
      upper[d] = upper[d] + (raised >> 16);
      lower[d] = lower[d] + (raised & 0xffffU);
    }
  }
  const Wide raise = Wide{herd.sheep} << 31U;
  return {{(Wide{upper[0].sum()} << 16U) + lower[0].sum() - raise,
           (Wide{upper[1].sum()} << 16U) + lower[1].sum() - raise, herd.sheep},
          outside.sum()};
}

KELPIE_INLINE Wide farthest_in_lanes(const Herd& herd) {
  const Lanes2 centre = {herd.record->centre[0], herd.record->centre[1]};
  Lanes most = -1.0F;
  UintLanes vector_of_most;
  for (std::uint32_t at = 0; at < herd.sheep; at += kLanes) {
    const Lanes2 offset = load(herd.position, at) - centre;
    const LaneMask farther = lanes_before(herd.sheep, at) && dot(offset, offset) > most;
    most = select(farther, dot(offset, offset), most);
    vector_of_most = select(farther, UintLanes(at), vector_of_most);
  }
  const float best = most.most();
  return scored(best,
                select(most == best, vector_of_most + lane_numbers(), UintLanes(~0U)).least());
}

}  // namespace KELPIE_SIMD
}  // namespace kelpie::herding
