// Plain vectors in double, for geometry and for references. In 2D, z is 0.
#pragma once

#include <cmath>

#include "base/space.hpp"

namespace kelpie::detail {

struct Point {
  double axis[3] = {};

  KELPIE_INLINE double& operator[](int d) { return axis[d]; }
  KELPIE_INLINE double operator[](int d) const { return axis[d]; }
};

KELPIE_INLINE Point operator+(Point a, Point b) { return {a[0] + b[0], a[1] + b[1], a[2] + b[2]}; }
KELPIE_INLINE Point operator-(Point a, Point b) { return {a[0] - b[0], a[1] - b[1], a[2] - b[2]}; }
KELPIE_INLINE Point operator*(double s, Point a) { return {s * a[0], s * a[1], s * a[2]}; }
KELPIE_INLINE Point& operator+=(Point& a, Point b) { return a = a + b; }
KELPIE_INLINE double dot(Point a, Point b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
KELPIE_INLINE double norm(Point a) { return sqrt(dot(a, a)); }

KELPIE_INLINE Point cross(Point a, Point b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

/// a / |a|, and 0 for 0.
KELPIE_INLINE Point u(Point a) {
  const double size = norm(a);
  return size == 0 ? a : (1 / size) * a;
}

KELPIE_INLINE Point nearest_image(Point offset, const Space& space) {
  for (int d = 0; d < 3; ++d) {
    if (space.period(d) > 0) offset[d] = remainder(offset[d], static_cast<double>(space.size[d]));
  }
  return offset;
}

KELPIE_INLINE Point periods_of(const Space& space) {
  return {space.period(0), space.period(1), space.period(2)};
}

KELPIE_INLINE Point point_at(const float* values, int dimensions) {
  return {values[0], values[1], dimensions == 3 ? values[2] : 0};
}

}  // namespace kelpie::detail
