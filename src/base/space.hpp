#pragma once

#include "kelpie/rule.hpp"

namespace kelpie::detail {

enum class Boundary { periodic, fence, open };

/// One for each axis.
struct Boundaries {
  Boundary axis[3];

  KELPIE_INLINE constexpr Boundaries(Boundary all) : axis{all, all, all} {}
  KELPIE_INLINE constexpr Boundaries(Boundary x, Boundary y, Boundary z) : axis{x, y, z} {}
};

/// A box centred on the origin.
struct Space {
  int dimensions = 3;
  Boundaries boundary = Boundary::periodic;
  float size[3] = {1, 1, 1};

  [[nodiscard]] KELPIE_INLINE bool wraps(int d) const {
    return boundary.axis[d] == Boundary::periodic;
  }
  /// 0 on an axis that does not wrap, or that the space lacks.
  [[nodiscard]] KELPIE_INLINE float period(int d) const {
    return d < dimensions && wraps(d) ? size[d] : 0;
  }
  [[nodiscard]] KELPIE_INLINE bool wraps_at_all() const {
    return period(0) + period(1) + period(2) > 0;
  }
};

/// The image of `x` in [-period/2, period/2), however many periods away it is.
template <class Real>
KELPIE_INLINE Real wrapped(const Real& x, float period) {
  const float half = 0.5F * period;
  const auto inside = x < half && x >= -half;
  if (!any(!inside)) return x;
  Real image = mul_add(round_down(mul_add(x, 1.0F / period, 0.5F)), -period, x);
  image = select(image >= half, image - period, image);
  image = select(image < -half, image + period, image);
  // Only a coordinate that has lost all its digits is still outside.
  image = masked(image < half && image >= -half, image);
  return select(inside, x, image);
}

/// Counts how many periods of the box each agent has left behind.
struct Crossings {
  bool counted = false;
  bool of_jumps = false;  ///< Then a move is taken to be to the nearest image of its end.

  /// In a step from `before` to `after`, which is not wrapped yet.
  [[nodiscard]] KELPIE_INLINE float in_step(float before, float after, float period) const {
    if (period == 0) return 0;
    const float end = wrapped(after, period);
    return round_down(((of_jumps ? before : after) - end) / period + 0.5F);
  }
};

/// Makes a stepped agent ready to store, and says whether it is finite.
template <class Real, int D, int P>
KELPIE_INLINE MaskOf<Real> settle(Agent<Real, D, P>& agent, const Space& space) {
  Real zero_if_finite = 0.0F;
  for (int d = 0; d < D; ++d) {
    zero_if_finite = mul_add(agent.position[d], 0.0F, zero_if_finite);
    zero_if_finite = mul_add(agent.velocity[d], 0.0F, zero_if_finite);
    if (space.wraps(d)) agent.position[d] = wrapped(agent.position[d], space.size[d]);
    // Turns -0 into 0: a masked-out term can change the sign of a zero sum on one back end only.
    agent.position[d] = agent.position[d] + 0.0F;
    agent.velocity[d] = agent.velocity[d] + 0.0F;
  }
  if constexpr (P > 0) {
    for (Real& property : agent.property) {
      zero_if_finite = mul_add(property, 0.0F, zero_if_finite);
      property = property + 0.0F;
    }
  }
  return zero_if_finite == 0.0F;
}

}  // namespace kelpie::detail
