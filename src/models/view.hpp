#pragma once

#include "kelpie/rule.hpp"

namespace kelpie::models {

/// Squared distances up to this count as one point; dividing by less could overflow.
inline constexpr float kSamePoint2 = 1e-30F;

/// A field of view about an agent's heading.
struct Cone {
  float least_cosine = -2;

  static Cone of_degrees(float degrees) {
    return {degrees >= 360 ? -2 : direction(degrees / 720)[0]};
  }

  /// `heading` is a unit vector, or 0 for an agent at rest, which sees all round.
  template <class Real, int D>
  [[nodiscard]] KELPIE_INLINE MaskOf<Real> holds(const Vec<Real, D>& heading,
                                                 const Neighbour<Real, D>& other) const {
    return dot(other.offset, heading) >= least_cosine * square_root(other.distance2) ||
           dot(heading, heading) == 0.0F;
  }
};

}  // namespace kelpie::models
