// A sheep within reach of a dog takes a step along
//
//   H = u(inertia H + attraction u(LCM - A) + repulsion u(R) + fear u(A - S) + noise e
//         + alignment u(sum of their H))
//
// and any other grazes: along u(R) if crowded, else now and then along the random unit vector e.
#pragma once

#include "kernels/common/one_lane.hpp"
#include "models/shepherd/nearest.hpp"

namespace kelpie::herding {

inline constexpr std::uint32_t kNoise = 0;
inline constexpr std::uint32_t kWhomToAlignWith = 1;
/// Unit vectors are summed as whole multiples of 1 / this.
inline constexpr float kUnitScale = 0x1p22F;

/// The vectors are sums of integers.
template <class Real>
struct Senses {
  MaskOf<Real> crowded;
  MaskOf<Real> alarmed;
  Vec<Real, 2> from_crowd;
  Vec<Real, 2> from_dogs;
  Vec<Real, 2> to_neighbours;
  Vec<Real, 2> their_headings = {};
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

/// As `unit`, for a sum of integers, whose square cannot leave the range of a float.
template <class Real>
KELPIE_INLINE Vec<Real, 2> unit_of_sum(const Vec<Real, 2>& sum) {
  return (1.0F / greater(length(sum), 1.0F)) * sum;
}

/// What a sheep draws in a step.
template <class Real>
struct Chance {
  Vec<Real, 2> way;
  Real to_graze;

  KELPIE_INLINE static Chance of(const Herd& herd, const UintOf<Real>& sheep) {
    const Draw<Real> draw(herd.rules.seed, sheep, herd.record->step, kNoise);
    return {direction(draw.uniform(0)), draw.uniform(1)};
  }
};

/// Turns `heading`, and returns the step to take.
template <class Real, class Own>
KELPIE_INLINE Vec<Real, 2> sheep_step(const SheepParameters<Own>& rules, const Senses<Real>& senses,
                                      const Chance<Real>& chance, Vec<Real, 2>& heading) {
  const Vec<Real, 2> apart = unit_of_sum(senses.from_crowd);
  Vec<Real, 2> way =
      select(senses.crowded, apart, masked(chance.to_graze < rules.graze_chance, chance.way));
  if (any(senses.alarmed)) {
    Vec<Real, 2> urge = rules.inertia * heading;
    urge = mul_add(rules.attraction, unit_of_sum(senses.to_neighbours), urge);
    urge = mul_add(rules.repulsion, apart, urge);
    urge = mul_add(rules.fear, unit_of_sum(senses.from_dogs), urge);
    if (any(rules.alignment != 0.0F))
      urge = mul_add(rules.alignment, unit_of_sum(senses.their_headings), urge);
    way = select(senses.alarmed, unit(mul_add(rules.noise, chance.way, urge)), way);
  }
  way += Vec<Real, 2>{};  // No -0.
  heading = select(dot(way, way) > 0.0F, way, heading);
  return rules.speed * way;
}

KELPIE_INLINE bool differs(const Rules& rules, Trait which) {
  return ((rules.traits >> static_cast<int>(which)) & 1U) != 0;
}

/// Of one sheep, or of one in each lane. What the caller does not use is not loaded.
template <class Real>
KELPIE_INLINE SheepParameters<Real> parameters_of(const Herd& herd, const UintOf<Real>& sheep) {
  const Rules& usual = herd.rules;
  std::size_t column = 0;
  const auto trait = [&](Trait which, float same) {
    return differs(usual, which) ? Real(gathered(herd.column(column++), sheep)) : Real(same);
  };
  SheepParameters<Real> own = {usual.neighbours,
                               trait(Trait::dog_radius, usual.dog_radius),
                               trait(Trait::repulsion_radius, usual.repulsion_radius),
                               trait(Trait::repulsion, usual.repulsion),
                               trait(Trait::attraction, usual.attraction),
                               trait(Trait::fear, usual.fear),
                               trait(Trait::inertia, usual.inertia),
                               trait(Trait::noise, usual.noise),
                               trait(Trait::speed, usual.speed),
                               trait(Trait::graze_chance, usual.graze_chance),
                               trait(Trait::alignment, usual.alignment)};
  if (differs(usual, Trait::neighbours)) own.neighbours = to_integer(trait(Trait::neighbours, 0));
  if (differs(usual, Trait::neighbour_share)) {
    const Real share = trait(Trait::neighbour_share, 0);
    own.neighbours =
        to_integer(greater(mul_add(share, Real(to_real(herd.sheep)), Real(0.5F)), Real(1.0F)));
  }
  own.fear = masked(trait(Trait::ignores_dog, 0) == 0.0F, own.fear);
  return own;
}

/// Whether a sheep attends to all the others, so that the flock's total is all it needs.
KELPIE_INLINE bool attends_to_all(const Herd& herd, std::uint32_t neighbours) {
  return neighbours + 1 >= herd.sheep_out();
}

/// The sum of the offsets from sheep `i` to its n nearest, of which `last` is the farthest's rank.
template <class Search>
KELPIE_INLINE Vec2 to_neighbours(const Herd& herd, std::uint32_t i, Vec2 at, std::uint32_t count,
                                 Wide& last) {
  FixedSum sum = herd.record->summary.positions;
  last = rank(kInfinity, ~0U);
  if (!attends_to_all(herd, count)) {
    // The sheep counts itself, as an offset of zero.
    const Group group =
        nearest<Search>(herd, at, count + 1, 1.05F * herd.guess[i], [](Vec2) { return true; });
    sum = group.positions;
    last = group.last;
    herd.guess[i] = distance2_of(group.last);
  }
  sum.x -= sum.count * herd.rules.fixed(at[0]);
  sum.y -= sum.count * herd.rules.fixed(at[1]);
  return sum.total();
}

/// A fresh order of the sheep for each `salt`.
KELPIE_INLINE std::uint32_t shuffled(std::uint32_t sheep, std::uint32_t salt) {
  std::uint32_t bits = (sheep ^ salt) * 0x9e3779b1U;
  bits = (bits ^ bits >> 16U) * 0x85ebca6bU;
  bits = (bits ^ bits >> 13U) * 0xc2b2ae35U;
  return bits ^ bits >> 16U;
}

/// The sum of the headings of all its neighbours, or of a few that it picks at random.
template <class Search>
KELPIE_INLINE Vec2 neighbours_headings(const Herd& herd, std::uint32_t i, Vec2 at, Wide last) {
  const std::uint32_t picks = herd.rules.aligned_with;
  const std::uint32_t salt =
      Draw<float>(herd.rules.seed, i, herd.record->step, kWhomToAlignWith).word[0];
  FixedSum sum;
  const auto add = [&](std::uint32_t j) {
    add_unit(sum, {herd.column(herd.trait_count)[j], herd.column(herd.trait_count + 1)[j]});
  };
  Wide floor = 0;
  for (std::uint32_t pick = 0; pick == 0 || pick < picks; ++pick) {
    Wide least = ~Wide{0};
    for_each_up_to<Search>(
        herd, at, last, [](Vec2) { return true; },
        [&](std::uint32_t j, Vec2, Wide) {
          const Wide order = Wide{shuffled(j, salt)} << 32U | j;
          if (j != i && picks == 0) add(j);
          if (j != i && order >= floor && order < least) least = order;
        });
    if (picks == 0 || least == ~Wide{0}) break;
    add(static_cast<std::uint32_t>(least));
    floor = least + 1;
  }
  return sum.total();
}

template <class Search>
KELPIE_INLINE void decide_sheep(const Herd& herd, std::uint32_t i, Vec2 at) {
  const auto own = parameters_of<float>(herd, i);
  FixedSum crowd;
  Search::sheep(herd, at, own.repulsion_radius, [&](std::uint32_t j, Vec2 other) {
    const bool close = distance2(at, other) <= own.repulsion_radius * own.repulsion_radius;
    if (close && j != i) add_unit(crowd, at - other);
  });
  FixedSum dogs;
  Search::dogs(herd, at, own.dog_radius, [&](std::uint32_t, Vec2 dog) {
    if (distance2(at, dog) <= own.dog_radius * own.dog_radius) add_unit(dogs, at - dog);
  });
  Senses<float> senses = {crowd.count > 0, dogs.count > 0, crowd.total(), dogs.total(), {}};
  if (senses.alarmed) {
    Wide last = 0;
    senses.to_neighbours = to_neighbours<Search>(herd, i, at, own.neighbours, last);
    if (herd.rules.aligns) senses.their_headings = neighbours_headings<Search>(herd, i, at, last);
  }

  Vec2 heading = {herd.heading[0][i], herd.heading[1][i]};
  const Vec2 step = sheep_step(own, senses, Chance<float>::of(herd, i), heading);
  for (int d = 0; d < 2; ++d) {
    herd.heading[d][i] = heading[d];
    herd.velocity[d][i] = step[d];
  }
}

}  // namespace kelpie::herding
