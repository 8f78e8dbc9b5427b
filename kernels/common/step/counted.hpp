// Formulas of ids and steps, which a float holds exactly only up to 2^24. Each is also worked out
// in a pair of floats (Dekker, "A floating-point technique for extending the available
// precision"), and that result is taken once an id or step is past 2^24.
#pragma once

#include "kelpie/rule/number.hpp"

namespace kelpie::detail::counted {

template <class Real>
struct Pair {
  Real value;
  Real excess;  ///< What `value` is short by.
  MaskOf<Real> needed;
};

template <class Real>
KELPIE_INLINE Pair<Real> sum_of(const Real& a, const Real& b, const MaskOf<Real>& needed) {
  const Real sum = a + b;
  const Real of_b = sum - a;
  return {sum, (a - (sum - of_b)) + (b - of_b), needed};
}

template <class Real>
KELPIE_INLINE Pair<Real> of(const Real& constant) {
  return {constant, 0.0F, Real(0.0F) != 0.0F};
}

template <class Real>
KELPIE_INLINE Pair<Real> of_step(std::uint64_t step) {
  const Real high = static_cast<float>(step >> 24U) * 0x1p24F;
  return sum_of(high, Real(static_cast<float>(step & 0xffffffU)), high > 0.0F);
}

template <class Real>
KELPIE_INLINE Pair<Real> of_id(const UintOf<Real>& id) {
  const Real high = to_real(id >> 24) * 0x1p24F;
  return sum_of(high, to_real(id & UintOf<Real>(0xffffffU)), high > 0.0F);
}

template <class Real>
KELPIE_INLINE Pair<Real> negate(const Pair<Real>& a) {
  return {-a.value, -a.excess, a.needed};
}

template <class Real>
KELPIE_INLINE Pair<Real> add(const Pair<Real>& a, const Pair<Real>& b) {
  const Pair<Real> sum = sum_of(a.value, b.value, a.needed || b.needed);
  return sum_of(sum.value, sum.excess + (a.excess + b.excess), sum.needed);
}

template <class Real>
KELPIE_INLINE Pair<Real> subtract(const Pair<Real>& a, const Pair<Real>& b) {
  return add(a, negate(b));
}

template <class Real>
KELPIE_INLINE Pair<Real> multiply(const Pair<Real>& a, const Pair<Real>& b) {
  const Real product = a.value * b.value;
  const Real lost = mul_add(a.value, b.value, -product);
  return sum_of(product, mul_add(a.value, b.excess, mul_add(a.excess, b.value, lost)),
                a.needed || b.needed);
}

template <class Real>
KELPIE_INLINE Pair<Real> multiply_add(const Pair<Real>& a, const Pair<Real>& b,
                                      const Pair<Real>& c) {
  return add(multiply(a, b), c);
}

template <class Real>
KELPIE_INLINE Pair<Real> divide(const Pair<Real>& a, const Pair<Real>& b) {
  const Real quotient = a.value / b.value;
  const Real rest = mul_add(-quotient, b.excess, mul_add(-quotient, b.value, a.value) + a.excess);
  return sum_of(quotient, rest / b.value, a.needed || b.needed);
}

template <class Real>
KELPIE_INLINE Pair<Real> floor(const Pair<Real>& a) {
  const Real whole = round_down(a.value);
  return sum_of(whole, masked(whole == a.value, round_down(a.excess)), a.needed);
}

// A comparison keeps a difference, which is below 0 where it holds.
template <class Real>
KELPIE_INLINE Pair<Real> less(const Pair<Real>& a, const Pair<Real>& b) {
  return subtract(a, b);
}

template <class Real>
KELPIE_INLINE Pair<Real> at_most(const Pair<Real>& a, const Pair<Real>& b) {
  const Pair<Real> gap = subtract(a, b);
  return {select(gap.value == 0.0F, Real(-1.0F), gap.value), 0.0F, gap.needed};
}

template <class Real>
KELPIE_INLINE Pair<Real> equal(const Pair<Real>& a, const Pair<Real>& b) {
  const Pair<Real> gap = subtract(a, b);
  return {select(gap.value == 0.0F, Real(-1.0F), absolute(gap.value)), 0.0F, gap.needed};
}

/// A pair cannot hold an infinity.
template <class Real>
KELPIE_INLINE MaskOf<Real> is_taken(const Pair<Real>& exact) {
  return exact.needed && absolute(exact.value) < kInfinity;
}

template <class Real>
KELPIE_INLINE Real chosen(const Pair<Real>& exact, const Real& plain) {
  return select(is_taken(exact), exact.value + 0.0F, plain);
}

template <class Real>
KELPIE_INLINE MaskOf<Real> decided(const Pair<Real>& exact, const MaskOf<Real>& plain) {
  return (is_taken(exact) && exact.value < 0.0F) || (!is_taken(exact) && plain);
}

}  // namespace kelpie::detail::counted
