#pragma once

#include "kelpie/rule.hpp"

namespace kelpie {

/// Everyone walks along x. A dog notes the sheep farthest from the flock's centre, and then the one
/// nearest to that. The run ends when a sheep passes a line.
struct Roundup {
  static constexpr int kOnlyDimensions = 2;
  static constexpr int kRegisters = 160;
  enum Property { kStray, kFriend, kSpread, kGap, kProperties };
  enum Sum { kX, kY, kCount, kSquares, kSums };
  static constexpr Uses kUses = {.properties = kProperties,
                                 .species = 2,
                                 .sums = kSums,
                                 .sum_stages = 2,
                                 .bests = 2,
                                 .finishes = true,
                                 .starts = true};

  float line;
  float speed;

  [[nodiscard]] static float reach(int /*searcher*/, int /*searched*/) { return 0; }

  template <class Real, int D, class Known>
  KELPIE_INLINE static Vec<Real, D> centre(const Known& known) {
    return {known.sum(kX) / known.sum(kCount), known.sum(kY) / known.sum(kCount)};
  }

  template <class Real, int D>
  KELPIE_INLINE void terms(const Agent<Real, D, kProperties>& me, Real (&terms)[kSums],
                           int /*species*/, const Totals& so_far) const {
    if (so_far.stage == 0) {
      terms[kX] = me.position[0];
      terms[kY] = me.position[1];
      terms[kCount] = 1.0F;
    } else {
      const Vec<Real, D> arm = me.position - centre<Real, D>(so_far);
      terms[kSquares] = dot(arm, arm);
    }
  }

  template <class Real, int D, class World>
  KELPIE_INLINE void start(Agent<Real, D, kProperties>& me, const World& world) const {
    me.position[0] = -10.0F * world.draw(0).uniform(0);
    me.velocity = {speed, 0.0F};
  }

  template <class Real, int D, class World>
  KELPIE_INLINE void step(Agent<Real, D, kProperties>& me, const World& world) const {
    using Other = Neighbour<Real, D, kProperties>;
    if (world.species() == 1) {
      const Vec<Real, D> to_centre = centre<Real, D>(world) - me.position;
      const auto stray =
          world.best(0, 0, [&](const Other& other) { return length(other.offset - to_centre); });
      const auto next = world.best(1, 0, [&](const Other& other) {
        return select(other.id == stray.id, Real(-kInfinity), -length(other.offset - stray.offset));
      });
      me.property[kStray] = to_real(stray.id);
      me.property[kFriend] = to_real(next.id);
      me.property[kSpread] = world.sum(kSquares);
    }
    me.property[kGap] = lesser(world.wall(me.position).distance, Real(1000.0F));
    me.position += me.velocity;
    if (world.species() == 0) world.finish(me.position[0] > line, me.position[1] > 0.0F);
  }
};

}  // namespace kelpie
