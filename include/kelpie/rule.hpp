// What a rule is written against. A rule is a trivially copyable type with
//
//   Reach reach() const;
//   template <class Real, int D, class World>
//   KELPIE_INLINE void step(Agent<Real, D>& me, const World& world) const;
//
// A rule with a second species adds `static constexpr bool kHasOutsiders = true` and a
// `step_outsider` of the same form. `world` offers
//
//   world.for_each_in_flock(visit)    calls visit(const Neighbour<Real, D>&)
//   world.for_each_outsider(visit)    the same for species 1; not in step_outsider
//   world.draw(purpose)               a Draw<Real> for this agent and step; purpose < 2^31
//
// `Real` is float on the GPU and a vector of several agents on the CPU. Visits come in one fixed
// order, show the state before the step, include the agent itself, and may include agents out of
// range, which the rule must mask out.
#pragma once

#include "kelpie/rule/random.hpp"

namespace kelpie {

template <class Real, int D>
struct Agent {
  Vec<Real, D> position;
  Vec<Real, D> velocity;
  UintOf<Real> id;
};

template <class Real, int D>
struct Neighbour {
  Vec<Real, D> offset;  ///< From the agent to the nearest image of this one.
  Vec<Real, D> velocity;
  Real distance2;  ///< The squared length of `offset`.
  UintOf<Real> id;
  MaskOf<Real> in_range;
};

/// How far each species looks for each other. A reach may be kInfinity.
struct Reach {
  float flock_sees_flock = 0;
  float flock_sees_outsiders = 0;
  float outsiders_see_flock = 0;
};

}  // namespace kelpie
