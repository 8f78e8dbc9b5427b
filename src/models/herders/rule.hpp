// Lama and di Bernardo, "Shepherding control and herdability in complex multiagent systems". The
// flock is the targets, and the goal is about the origin.
#pragma once

#include "kelpie/rule.hpp"
#include "kernels/common/step/functions.hpp"

namespace kelpie::models {

struct Herders {
  static constexpr int kOnlyDimensions = 2;
  static constexpr Uses kUses = {.properties = 1, .species = 2};
  /// A target's one property: its nearest herder is no farther than this, or 0 if that is unknown.
  /// It spares most herders the search for a nearer one, and changes no result.
  static constexpr int kHerderWithin = 0;

  float dt;
  float jitter;  ///< sqrt(2 D dt)
  float repulsion;
  float repulsion_radius;
  float offset;
  float gain;
  float selectivity;
  float speed;
  float sensing;
  float goal_radius;

  [[nodiscard]] float reach(int searcher, int searched) const {
    if (searcher == 1) return sensing;
    return searched == 1 ? greater(sensing, repulsion_radius) : 0;
  }

  template <class Real, int D, class World>
  KELPIE_INLINE void step(Agent<Real, D, 1>& me, const World& world) const {
    world.species() == 0 ? step_target(me, world) : step_herder(me, world);
  }

  template <class Real, int D, class World>
  KELPIE_INLINE void step_target(Agent<Real, D, 1>& me, const World& world) const {
    Vec<Real, D> push = {};
    Real nearest2 = kInfinity;
    world.for_each_in(1, [&](const Neighbour<Real, D, 1>& herder) {
      nearest2 = select(herder.in_range, lesser(nearest2, herder.distance2), nearest2);
      const auto near = herder.in_range && herder.distance2 < repulsion_radius * repulsion_radius;
      if (!any(near)) return;
      push +=
          masked(near, (square_root(herder.distance2) - repulsion_radius) * unit(herder.offset));
    });
    const Vec<Real, D> move =
        mul_add(jitter, world.draw(0).template normal<D>(), repulsion * dt * push);
    me.position += move;
    me.velocity = (1 / dt) * move;
    // With room for every rounding.
    const Real within = mul_add(square_root(nearest2) + length(move) + speed * dt, 1.001F,
                                1e-5F * length(me.position) + 1e-9F);
    me.property[kHerderWithin] = masked(nearest2 < kInfinity, within);
  }

  template <class Real, int D, class World>
  KELPIE_INLINE void step_herder(Agent<Real, D, 1>& me, const World& world) const {
    // Weights are relative to that of the farthest target so far, or they would overflow.
    Real farthest = 0.0F;
    Real weights = 0.0F;
    Vec<Real, D> aims = {};
    world.for_each_in(0, [&](const Neighbour<Real, D, 1>& target) {
      const Real within = target.property[kHerderWithin];
      const Real sure = sensing - within;
      auto mine = target.in_range && !(within > 0.0F && target.distance2 > within * within &&
                                       sure > 0.0F && target.distance2 < sure * sure);
      if (!any(mine)) return;
      world.for_each_in(1, [&](const Neighbour<Real, D, 1>& rival) {
        const Vec<Real, D> between = target.offset - rival.offset;
        mine = mine && !(rival.in_range && dot(between, between) < target.distance2);
      });
      if (!any(mine)) return;
      const Vec<Real, D> place = me.position + target.offset;
      const Real distance = length(place);
      const Real faded = detail::exponential(-selectivity * absolute(distance - farthest));
      const Real kept = select(distance > farthest, faded, Real(1.0F));
      const Real weight = select(distance > farthest, Real(1.0F), faded);
      aims = select(mine, mul_add(weight, mul_add(offset, unit(place), target.offset), kept * aims),
                    aims);
      weights = select(mine, mul_add(kept, weights, weight), weights);
      farthest = select(mine, greater(farthest, distance), farthest);
    });
    const Vec<Real, D> chase = gain / greater(weights, Real(1.0F)) * aims;
    const Vec<Real, D> home = masked(length(me.position) > goal_radius, -speed * unit(me.position));
    me.velocity =
        select(weights > 0.0F, select(length(chase) > speed, speed * unit(chase), chase), home);
    me.position = mul_add(dt, me.velocity, me.position);
  }
};

}  // namespace kelpie::models
