#pragma once

#include <type_traits>

#include "kelpie/rule/number.hpp"

namespace kelpie {

/// A vector of D numbers. `Vec<Real, D>{}` is zero.
template <class Real, int D>
struct Vec {
  Real axis[D];

  KELPIE_INLINE Real& operator[](int d) { return axis[d]; }
  KELPIE_INLINE const Real& operator[](int d) const { return axis[d]; }

  /// The first D of three floats, as rules hold their parameters.
  KELPIE_INLINE static Vec from(const float (&values)[3]) {
    Vec result;
    for (int d = 0; d < D; ++d) result[d] = values[d];
    return result;
  }

  KELPIE_INLINE Vec& operator+=(const Vec& other) {
    for (int d = 0; d < D; ++d) axis[d] = axis[d] + other[d];
    return *this;
  }
  KELPIE_INLINE Vec& operator-=(const Vec& other) {
    for (int d = 0; d < D; ++d) axis[d] = axis[d] - other[d];
    return *this;
  }
  KELPIE_INLINE friend Vec operator+(Vec a, const Vec& b) { return a += b; }
  KELPIE_INLINE friend Vec operator-(Vec a, const Vec& b) { return a -= b; }
  KELPIE_INLINE friend Vec operator*(const Real& scale, Vec a) {
    for (int d = 0; d < D; ++d) a[d] = scale * a[d];
    return a;
  }
};

/// scale * a + b, rounded once on each axis.
template <class Real, int D>
KELPIE_INLINE Vec<Real, D> mul_add(const std::type_identity_t<Real>& scale, const Vec<Real, D>& a,
                                   Vec<Real, D> b) {
  for (int d = 0; d < D; ++d) b[d] = mul_add(scale, a[d], b[d]);
  return b;
}

template <class Real, int D>
KELPIE_INLINE Real dot(const Vec<Real, D>& a, const Vec<Real, D>& b) {
  Real sum = a[0] * b[0];
  for (int d = 1; d < D; ++d) sum = mul_add(a[d], b[d], sum);
  return sum;
}

template <class Real, int D>
KELPIE_INLINE Real length(const Vec<Real, D>& a) {
  return square_root(dot(a, a));
}

template <class Real, int D>
KELPIE_INLINE Vec<Real, D> select(const MaskOf<Real>& mask, const Vec<Real, D>& yes,
                                  Vec<Real, D> no) {
  for (int d = 0; d < D; ++d) no[d] = select(mask, yes[d], no[d]);
  return no;
}

template <class Real, int D>
KELPIE_INLINE Vec<Real, D> masked(const MaskOf<Real>& mask, Vec<Real, D> a) {
  for (int d = 0; d < D; ++d) a[d] = masked(mask, a[d]);
  return a;
}

/// a / |a|, and 0 for 0. A non-finite `a` gives a non-finite result.
template <class Real, int D>
KELPIE_INLINE Vec<Real, D> unit(Vec<Real, D> a) {
  // Scaling by a power of two is exact, and keeps the square inside the range of a float.
  const Real rough = dot(a, a);
  a = select(rough < 0x1p-80F, Real(0x1p90F), select(rough > 0x1p80F, Real(0x1p-70F), Real(1.0F))) *
      a;
  const Real size = length(a);
  return select(size == 0.0F, Real(0.0F), 1.0F / size) * a;
}

}  // namespace kelpie
