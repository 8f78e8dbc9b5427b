#pragma once

#include "kelpie/rule.hpp"

namespace kelpie {

/// Reports whom an agent met: the number in vx, and a checksum of their ids in vy.
struct Census {
  static constexpr bool kHasOutsiders = true;
  Reach radii;

  [[nodiscard]] Reach reach() const { return radii; }

  template <class Uint>
  KELPIE_INLINE static Uint scrambled(const Uint& id) {
    Uint high;
    Uint low;
    multiply_wide(id + 1U, 0x9E3779B9U, high, low);
    return low ^ (low >> 15);
  }

  template <class Real>
  struct Tally {
    UintOf<Real> count = 0U;
    UintOf<Real> checksum = 0U;

    template <int D>
    KELPIE_INLINE void add(const Neighbour<Real, D>& other) {
      count = incremented(count, other.in_range);
      checksum = select(other.in_range, checksum + scrambled(other.id), checksum);
    }
    template <int D>
    KELPIE_INLINE void report(Agent<Real, D>& me) const {
      me.velocity[0] = to_real(count);
      me.velocity[1] = to_real(checksum & 0xffffffU);
    }
  };

  template <class Real, int D, class World>
  KELPIE_INLINE void step(Agent<Real, D>& me, const World& world) const {
    Tally<Real> tally;
    world.for_each_in_flock([&](const Neighbour<Real, D>& other) { tally.add(other); });
    world.for_each_outsider([&](const Neighbour<Real, D>& other) { tally.add(other); });
    tally.report(me);
  }

  template <class Real, int D, class World>
  KELPIE_INLINE void step_outsider(Agent<Real, D>& me, const World& world) const {
    Tally<Real> tally;
    world.for_each_in_flock([&](const Neighbour<Real, D>& other) { tally.add(other); });
    tally.report(me);
  }
};

}  // namespace kelpie
