// The usual functions for any float, from exactly rounded operations, so that all back ends agree.
// Each gives NaN for NaN, and ignores the sign of a zero.
#pragma once

#include "kelpie/rule/elementary.hpp"

namespace kelpie::detail {

template <class Real>
KELPIE_INLINE Real not_a_number() {
  return from_bits(UintOf<Real>(0x7fc00000U));
}

/// To 2 units in the last place. Results below the normal range are 0, as those are slow.
template <class Real>
KELPIE_INLINE Real exponential(const Real& x) {
  const auto usual = x > -87.3F && x < 89.0F;
  const Real safe = masked(usual, x);
  const Real twos = round_down(mul_add(safe, 1.44269504F, 0.5F));
  const Real rest = mul_add(twos, 1.90465430e-9F, mul_add(twos, -0.693147182F, safe));
  Real series = mul_add(rest, 1.0F / 5040, 1.0F / 720);
  series = mul_add(series, rest, 1.0F / 120);
  series = mul_add(series, rest, 1.0F / 24);
  series = mul_add(series, rest, 1.0F / 6);
  series = mul_add(series, rest, 0.5F);
  series = mul_add(series, rest, 1.0F);
  series = mul_add(series, rest, 1.0F);
  // A float cannot hold 2^128, though the result may fit.
  const auto top = twos > 127.0F;
  const Real scale = from_bits(to_integer(select(top, twos + 126.0F, twos + 127.0F) * 0x1p23F));
  const Real result = select(top, series + series, series) * scale;
  return select(usual, result, masked(!(x < 0.0F), x * kInfinity));
}

template <class Real>
KELPIE_INLINE Real natural_log(const Real& x) {
  const auto tiny = x < 0x1p-126F;
  const Real usual = logarithm(select(tiny, x * 0x1p24F, x)) - masked(tiny, Real(16.6355323F));
  const Real edge = select(x == 0.0F, Real(-kInfinity), select(x > 0.0F, x, not_a_number<Real>()));
  return select(x > 0.0F && x < kInfinity, usual, edge);
}

/// Its error grows with the logarithm of the result.
template <class Real>
KELPIE_INLINE Real power(const Real& base, const Real& exponent) {
  const Real size = exponential(exponent * natural_log(absolute(base)));
  const Real half = 0.5F * exponent;
  const Real of_negative =
      select(round_down(exponent) == exponent, select(round_down(half) == half, size, -size),
             not_a_number<Real>());
  return select(exponent == 0.0F, Real(1.0F), select(base < 0.0F, of_negative, size));
}

/// A remainder that rounding may have left just below 0, or at its divisor.
template <class Real>
KELPIE_INLINE Real within_divisor(const Real& rest, const Real& divisor) {
  const Real side = select(divisor < 0.0F, Real(-1.0F), Real(1.0F));
  const Real kept = masked(!(side * rest < 0.0F), rest);
  return select(side * rest >= side * divisor, divisor * 0x1.fffffep-1F, kept);
}

/// (cos, sin) of an angle within a rounding or two of this one.
template <class Real>
KELPIE_INLINE Vec<Real, 2> direction_at(const Real& radians) {
  return direction(radians * 0.159154943F);
}

/// atan2(y, x), which is 0 for (0, 0).
template <class Real>
KELPIE_INLINE Real angle_of(const Real& y, const Real& x) {
  const auto steep = absolute(y) > absolute(x);
  const Real small = absolute(select(steep, x, y));
  const Real large = absolute(select(steep, y, x));
  // Past an eighth of a half turn, the angle is measured from the diagonal.
  const auto diagonal = small > 0.414213562F * large;
  const Real across = select(diagonal, small + large, large);
  const Real t =
      select(diagonal, small - large, small) / select(across == 0.0F, Real(1.0F), across);
  const Real t2 = t * t;
  Real series = mul_add(t2, 1.0F / 17, -1.0F / 15);
  series = mul_add(series, t2, 1.0F / 13);
  series = mul_add(series, t2, -1.0F / 11);
  series = mul_add(series, t2, 1.0F / 9);
  series = mul_add(series, t2, -1.0F / 7);
  series = mul_add(series, t2, 1.0F / 5);
  series = mul_add(series, t2, -1.0F / 3);
  Real angle = mul_add(series * t2, t, t) + masked(diagonal, Real(0.785398163F));
  angle = select(steep, 1.57079633F - angle, angle);
  angle = select(x < 0.0F, 3.14159265F - angle, angle);
  return select(y < 0.0F, -angle, angle);
}

template <class Real>
KELPIE_INLINE Real hyperbolic_tangent(const Real& x) {
  const Real x2 = x * x;
  Real series = mul_add(x2, 21844.0F / 6081075, -1382.0F / 155925);
  series = mul_add(series, x2, 62.0F / 2835);
  series = mul_add(series, x2, -17.0F / 315);
  series = mul_add(series, x2, 2.0F / 15);
  series = mul_add(series, x2, -1.0F / 3);
  const Real far = 1.0F - 2.0F / (exponential(2.0F * absolute(x)) + 1.0F);
  return select(absolute(x) < 0.45F, mul_add(series * x2, x, x), select(x < 0.0F, -far, far));
}

}  // namespace kelpie::detail
