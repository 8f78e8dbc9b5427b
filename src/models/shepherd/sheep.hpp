// A sheep within reach of a dog takes a step along
//
//   H = u(inertia H + attraction u(LCM - A) + repulsion u(R) + fear u(A - S) + noise e)
//
// and any other grazes: along u(R) if crowded, else now and then along the random unit vector e.
#pragma once

#include "models/shepherd/nearest.hpp"

namespace kelpie::herding {

inline constexpr std::uint32_t kNoise = 0;
/// Unit vectors are summed as whole multiples of 1 / this.
inline constexpr float kUnitScale = 0x1p22F;

/// The vectors need no particular length.
template <class Real>
struct Senses {
  MaskOf<Real> crowded;
  MaskOf<Real> alarmed;
  Vec<Real, 2> from_crowd;
  Vec<Real, 2> from_dogs;
  Vec<Real, 2> to_neighbours;
};

/// `offset` at length kUnitScale, and 0 for 0.
template <class Real>
KELPIE_INLINE Vec<Real, 2> scaled_unit(const Vec<Real, 2>& offset) {
  return (kUnitScale / greater(length(offset), 1e-12F)) * offset;
}

KELPIE_INLINE void add_unit(FixedSum& sum, Vec2 offset) {
  const Vec2 scaled = scaled_unit(offset);
  sum.add(static_cast<Wide>(static_cast<int>(scaled[0])),
          static_cast<Wide>(static_cast<int>(scaled[1])));
}

/// Turns `heading`, and returns the step to take.
template <class Real>
KELPIE_INLINE Vec<Real, 2> sheep_step(const Rules& rules, const Senses<Real>& senses,
                                      const Draw<Real>& draw, Vec<Real, 2>& heading) {
  const Vec<Real, 2> random = direction(draw.uniform(0));
  const Vec<Real, 2> apart = unit(senses.from_crowd);
  Vec<Real, 2> way =
      select(senses.crowded, apart, masked(draw.uniform(1) < rules.graze_chance, random));
  if (any(senses.alarmed)) {
    Vec<Real, 2> urge = rules.inertia * heading;
    urge = mul_add(rules.attraction, unit(senses.to_neighbours), urge);
    urge = mul_add(rules.repulsion, apart, urge);
    urge = mul_add(rules.fear, unit(senses.from_dogs), urge);
    way = select(senses.alarmed, unit(mul_add(rules.noise, random, urge)), way);
  }
  way += Vec<Real, 2>{};  // No -0.
  heading = select(dot(way, way) > 0.0F, way, heading);
  return rules.speed * way;
}

/// Whether every sheep attends to all the others, so that the flock's total is all it needs.
KELPIE_INLINE bool attends_to_all(const Herd& herd) {
  return herd.rules.neighbours + 1 >= herd.sheep_out();
}

/// The sum of the offsets from sheep `i` to its n nearest.
template <class Search>
KELPIE_INLINE Vec2 to_neighbours(const Herd& herd, std::uint32_t i, Vec2 at) {
  FixedSum sum = herd.record->survey.positions;
  if (!attends_to_all(herd)) {
    // The sheep counts itself, as an offset of zero.
    const Group group = nearest<Search>(herd, at, herd.rules.neighbours + 1, 1.05F * herd.guess[i],
                                        [](Vec2) { return true; });
    sum = group.positions;
    herd.guess[i] = distance2_of(group.last);
  }
  sum.x -= sum.count * herd.rules.fixed(at[0]);
  sum.y -= sum.count * herd.rules.fixed(at[1]);
  return sum.total();
}

template <class Search>
KELPIE_INLINE void decide_sheep(const Herd& herd, std::uint32_t i, Vec2 at) {
  const Rules& rules = herd.rules;
  FixedSum crowd;
  Search::sheep(herd, at, rules.repulsion_radius, [&](std::uint32_t j, Vec2 other) {
    const bool close = distance2(at, other) <= rules.repulsion_radius * rules.repulsion_radius;
    if (close && j != i) add_unit(crowd, at - other);
  });
  FixedSum dogs;
  Search::dogs(herd, at, rules.dog_radius, [&](std::uint32_t, Vec2 dog) {
    if (distance2(at, dog) <= rules.dog_radius * rules.dog_radius) add_unit(dogs, at - dog);
  });
  Senses<float> senses = {crowd.count > 0, dogs.count > 0, crowd.total(), dogs.total(), {}};
  if (senses.alarmed) senses.to_neighbours = to_neighbours<Search>(herd, i, at);

  Vec2 heading = {herd.heading[0][i], herd.heading[1][i]};
  const Vec2 step = sheep_step(rules, senses, {rules.seed, i, herd.record->step, kNoise}, heading);
  for (int d = 0; d < 2; ++d) {
    herd.heading[d][i] = heading[d];
    herd.velocity[d][i] = step[d];
  }
}

}  // namespace kelpie::herding
