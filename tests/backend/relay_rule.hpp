#pragma once

#include "kelpie/rule.hpp"

namespace kelpie {

/// In its first phase each agent claims the nearest with a higher id. In its second it walks, if it
/// won, and notes its neighbours.
struct Relay {
  static constexpr int kOnlyDimensions = 2;
  static constexpr int kRegisters = 200;
  enum Property { kWon, kClaimed, kLate, kSides, kNear, kWanted, kProperties };
  static constexpr Uses kUses = {.properties = kProperties,
                                 .phases = 2,
                                 .claims = kWon,
                                 .delays = 1,
                                 .chosen = 1,
                                 .voronoi = true};

  [[nodiscard]] static Reach reach() { return {}; }
  [[nodiscard]] KELPIE_INLINE static float farthest(int /*species*/) { return 30; }
  [[nodiscard]] static int lag(int /*delay*/) { return 2; }

  template <class Real, int D, class World>
  KELPIE_INLINE void step(Agent<Real, D, kProperties>& me, const World& world) const {
    using Other = Neighbour<Real, D, kProperties>;
    if (world.phase() == 0) {
      Best<Real, D, kProperties> next;
      world.for_each_nearest(
          0, 1, [&](const Other& other) { return me.id < other.id; },
          [&](const Other& other) { next.consider(other, -other.distance2, other.in_range); });
      me.property[kWon] = world.claim(me, next, next.found);
      return;
    }
    me.property[kSides] = me.property[kNear] = 0.0F;
    world.for_each_in_voronoi(
        [&](const Other& other) { me.property[kSides] += masked(other.in_range, Real(1.0F)); });
    world.for_each_within(0, to_real(me.id), farthest(0), [&](const Other& other) {
      me.property[kNear] += masked(other.in_range && other.id != me.id, Real(1.0F));
    });
    me.property[kWanted] = me.property[kClaimed];
    me.position[0] += 0.125F * me.property[kWon];
    me.property[kLate] = world.delayed(0, me.position[0]);
  }
};

}  // namespace kelpie
