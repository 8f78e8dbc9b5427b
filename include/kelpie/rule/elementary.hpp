// Transcendental functions as polynomials, since those of libm and CUDA differ in the last bit.
#pragma once

#include "kelpie/rule/vec.hpp"

namespace kelpie {

/// The natural logarithm of a positive normal number, to about 2 units in the last place.
template <class Real>
KELPIE_INLINE Real logarithm(const Real& x) {
  // x = m 2^e with m in [1/sqrt 2, sqrt 2); log m = 2 atanh((m - 1) / (m + 1)).
  constexpr std::uint32_t kRootHalf = 0x3f3504f3;
  const UintOf<Real> shifted = to_bits(x) + (0x3f800000U - kRootHalf);
  const Real exponent = to_real(shifted >> 23) - 127.0F;
  const Real mantissa = from_bits((shifted & 0x007fffffU) + kRootHalf);
  const Real s = (mantissa - 1.0F) / (mantissa + 1.0F);
  const Real s2 = s * s;
  Real series = mul_add(s2, 2.0F / 9, 2.0F / 7);
  series = mul_add(series, s2, 2.0F / 5);
  series = mul_add(series, s2, 2.0F / 3);
  series = mul_add(series, s2, 2.0F);
  return mul_add(exponent, 0.693147181F, series * s);
}

/// The unit vector (cos, sin) at an angle given in whole turns, to about 1e-7.
template <class Real>
KELPIE_INLINE Vec<Real, 2> direction(const Real& turns) {
  const Real quarters = round_down(mul_add(turns, 4.0F, 0.5F));
  const Real x = mul_add(quarters, -0.25F, turns) * 6.28318531F;
  const Real x2 = x * x;
  Real sine = mul_add(x2, 1.0F / 362880, -1.0F / 5040);
  sine = mul_add(sine, x2, 1.0F / 120);
  sine = mul_add(sine, x2, -1.0F / 6);
  sine = mul_add(sine * x2, x, x);
  Real cosine = mul_add(x2, 1.0F / 40320, -1.0F / 720);
  cosine = mul_add(cosine, x2, 1.0F / 24);
  cosine = mul_add(cosine, x2, -0.5F);
  cosine = mul_add(cosine, x2, 1.0F);

  const Real quadrant = mul_add(round_down(quarters * 0.25F), -4.0F, quarters);
  const auto odd = quadrant == 1.0F || quadrant == 3.0F;
  const Real sign = select(quadrant >= 2.0F, Real(-1.0F), Real(1.0F));
  return {sign * select(odd, -sine, cosine), sign * select(odd, cosine, sine)};
}

}  // namespace kelpie
