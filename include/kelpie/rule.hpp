// What a rule is written against. A rule is a trivially copyable type with
//
//   Reach reach() const;
//   template <class Real, int D, class World>
//   KELPIE_INLINE void step(Agent<Real, D>& me, const World& world) const;
//
// `world` offers
//
//   world.for_each_in_flock(visit)    calls visit(const Neighbour<Real, D>&)
//   world.draw(purpose)               a Draw<Real> for this agent and step; purpose < 2^31
//
// and more to a rule with `static constexpr Uses kUses`; see docs/engine.md. A rule with just one
// other species may instead have `static constexpr bool kHasOutsiders = true`, a `step_outsider`
// of the same form, and in `step` call `world.for_each_outsider(visit)`.
//
// `Real` is float on the GPU and a vector of several agents on the CPU. Visits come in one fixed
// order, show the state before the step, include the agent itself, and may include agents out of
// range, which the rule must mask out.
#pragma once

#include "kelpie/rule/random.hpp"

namespace kelpie {

/// The parts of the engine that a rule uses. It pays for no others.
struct Uses {
  int properties = 0;  ///< Its agents and neighbours then have that many in `property`.
  int species = 1;     ///< With more, it has `float reach(int searcher, int searched) const`.
  int fields = 0;
  int sums = 0;  ///< It has `void terms(const Agent<...>& me, Real (&terms)[sums]) const`.
  bool births = false;
  bool deaths = false;
  bool nearest = false;  ///< It has `Nearest nearest(int species) const`.
  /// A GPU's threads then share tiles where the reach is kInfinity, so they must all make the same
  /// visits: none may depend on `any`.
  bool all_pairs = false;
  /// With more, `terms` also takes `int species, const Totals& so_far`, and is called in each
  /// stage.
  int sum_stages = 1;
  int bests = 0;  ///< The most calls of `world.best` in one agent's step.
  bool finishes = false;
  bool starts = false;  ///< It has a `start` of the same form as its `step`.
  int phases = 1;       ///< Its `step` is called once for each, and all agents catch up between.
  int claims = -1;      ///< The first of two properties that tell how claims went: won, claimed.
  int delays = 0;       ///< It has `int lag(int delay) const`.
  int chosen =
      0;  ///< The most that it asks of `for_each_nearest` in the form that names a species.
  bool voronoi = false;
};

/// What the terms of one stage may use. A term must be 0 in every stage but its own.
struct Totals {
  int stage;
  std::uint64_t steps_taken;
  const float* sums;
  int per_species;
  int phase = 0;

  [[nodiscard]] KELPIE_INLINE std::uint64_t step() const { return steps_taken; }
  /// Of an earlier stage.
  [[nodiscard]] KELPIE_INLINE float sum(int which, int species = 0) const {
    return sums[species * per_species + which];
  }
};

template <class Real, int D, int kProperties = 0>
struct Agent : Agent<Real, D, 0> {
  Real property[kProperties];
};

template <class Real, int D>
struct Agent<Real, D, 0> {
  Vec<Real, D> position;
  Vec<Real, D> velocity;
  UintOf<Real> id;
};

template <class Real, int D, int kProperties = 0>
struct Neighbour : Neighbour<Real, D, 0> {
  Real property[kProperties];
};

template <class Real, int D>
struct Neighbour<Real, D, 0> {
  Vec<Real, D> offset;  ///< From the agent to the nearest image of this one.
  Vec<Real, D> velocity;
  Real distance2;  ///< The squared length of `offset`.
  UintOf<Real> id;
  MaskOf<Real> in_range;
};

/// The neighbour with the highest score so far, ties going to the lower id. Until one is `found`,
/// all is 0.
template <class Real, int D, int kProperties = 0>
struct Best : Neighbour<Real, D, kProperties> {
  Real score = 0.0F;
  MaskOf<Real> found = Real(0.0F) < 0.0F;

  KELPIE_INLINE Best() : Neighbour<Real, D, kProperties>{} {}

  /// A NaN counts as infinite, so that it shows. Zeros of either sign are equal.
  KELPIE_INLINE static Real rank_of(const Real& value) {
    return select(value <= kInfinity, value + 0.0F, Real(kInfinity));
  }

  /// Returns where `other` is the new best.
  KELPIE_INLINE MaskOf<Real> consider(const Neighbour<Real, D, kProperties>& other,
                                      const Real& its_score, const MaskOf<Real>& counts) {
    const Real its = rank_of(its_score);
    const Real mine = rank_of(score);
    const MaskOf<Real> wins =
        counts && (!found || its > mine || (its == mine && other.id < this->id));
    score = select(wins, its_score + 0.0F, score);
    this->in_range = found = found || wins;
    this->offset = select(wins, other.offset, this->offset);
    this->velocity = select(wins, other.velocity, this->velocity);
    this->distance2 = select(wins, other.distance2, this->distance2);
    this->id = select(wins, other.id, this->id);
    if constexpr (kProperties > 0) {
      for (int k = 0; k < kProperties; ++k)
        this->property[k] = select(wins, other.property[k], this->property[k]);
    }
    return wins;
  }
};

/// The nearest point of any fence or sphere. If there is none, it is infinitely far and all else 0.
template <class Real, int D>
struct Wall {
  Vec<Real, D> offset;
  Vec<Real, D> outward;  ///< The unit vector that leads away from it.
  Real distance;         ///< Negative inside.
};

/// A field between its cells' centres.
template <class Real, int D>
struct Slope {
  Real level;
  Vec<Real, D> gradient;
};

/// How far each species looks for each other. A reach may be kInfinity.
struct Reach {
  float flock_sees_flock = 0;
  float flock_sees_outsiders = 0;
  float outsiders_see_flock = 0;
};

/// Whom `world.for_each_nearest` visits: the nearest others within reach, ties going to the lower
/// id. If the rule has `MaskOf<Real> heeds(me, other) const`, only those count.
struct Nearest {
  int count = 0;
  int species = 0;
  /// If set, up to 32 are sought this far, however short the reach of other visits.
  float reach = 0;
};

}  // namespace kelpie
