#pragma once

#include "base/point.hpp"

namespace kelpie::detail {

/// All within `radius` of a segment: a sphere, or a length of fence. Its geometry is in double,
/// where the differences of floats and their products are exact or nearly so.
struct Barrier {
  float ends[2][3];
  float radius;
  /// Which fence it is part of, counted from 1, or 0. In 3D a fence is upright, and has no top.
  std::uint32_t fence = 0;
  float kept_out = 0;  ///< The radius, plus what rounding in float could take from it.

  [[nodiscard]] KELPIE_INLINE Point end(int k) const {
    return {ends[k][0], ends[k][1], ends[k][2]};
  }

  [[nodiscard]] KELPIE_INLINE Point flattened(Point point) const {
    return {point[0], point[1], fence > 0 ? 0 : point[2]};
  }

  /// From the nearest point of a segment.
  KELPIE_INLINE static Point offset_from(Point a, Point b, Point point) {
    const double along = dot(point - a, b - a);
    const double whole = dot(b - a, b - a);
    return along <= 0       ? point - a
           : along >= whole ? point - b
                            : point - a - along / whole * (b - a);
  }
  [[nodiscard]] KELPIE_INLINE Point offset_to(Point point) const {
    return offset_from(end(0), end(1), flattened(point));
  }
  [[nodiscard]] KELPIE_INLINE bool holds(Point point) const { return is_within(offset_to(point)); }

  /// In 2D, whether a straight move from outside it would enter it, however long the move.
  [[nodiscard]] KELPIE_INLINE bool blocks(Point from, Point to) const {
    for (int d = 0; d < 2; ++d) {
      const double low = static_cast<double>(lesser(ends[0][d], ends[1][d])) - radius;
      const double high = static_cast<double>(greater(ends[0][d], ends[1][d])) + radius;
      if ((from[d] < low && to[d] < low) || (from[d] > high && to[d] > high)) return false;
    }
    const Point a = end(0);
    const Point b = end(1);
    const bool crosses = (cross(b - a, from - a)[2] > 0) != (cross(b - a, to - a)[2] > 0) &&
                         (cross(to - from, a - from)[2] > 0) != (cross(to - from, b - from)[2] > 0);
    return crosses || holds(to) || is_within(offset_from(from, to, a)) ||
           is_within(offset_from(from, to, b));
  }

  /// After what share of a move it first comes within `reach` of the segment, or is going deeper.
  /// Infinite if it never does.
  [[nodiscard]] KELPIE_INLINE double share_before(Point from, Point move, double reach) const {
    from = flattened(from);
    move = flattened(move);
    const Point out = offset_to(from);
    // The shape is convex, so a move that does not start toward it never comes nearer.
    if (dot(out, move) >= -1e-9 * norm(out) * norm(move)) return kInfinity;
    if (norm(out) <= reach) return 0;
    const Point line = end(1) - end(0);
    const Point across = u({-line[1], line[0], 0});
    const double height = dot(from - end(0), across);
    const double rate = dot(move, across);
    if (height * rate < 0) {
      // Beyond an end it may be within reach of the line already, and rounding may say so beside
      // it.
      const double ahead = ((height > 0 ? reach : -reach) - height) / rate;
      const double share = ahead > 0 ? ahead : 0;
      const double along = dot(from + share * move - end(0), line);
      if (along >= 0 && along <= dot(line, line)) return share;
    }
    double least = kInfinity;
    for (int k = 0; k < 2; ++k) {
      const double along = dot(end(k) - from, u(move));
      const Point aside = end(k) - from - along * u(move);
      const double depth2 = reach * reach - dot(aside, aside);
      if (along > 0 && depth2 > 0 && along - sqrt(depth2) < least) least = along - sqrt(depth2);
    }
    return least > 0 ? least / norm(move) : 0;
  }

 private:
  [[nodiscard]] KELPIE_INLINE bool is_within(Point offset) const {
    return dot(offset, offset) < static_cast<double>(radius) * radius;
  }
};

/// From the nearest image of `point` to `position`.
template <class Real, int D>
KELPIE_INLINE Vec<Real, D> from_nearest_image(const Space& space, const float (&point)[3],
                                              const Vec<Real, D>& position) {
  Vec<Real, D> offset = position - Vec<Real, D>::from(point);
  for (int d = 0; d < D; ++d) {
    if (space.wraps(d)) offset[d] = wrapped(offset[d], space.size[d]);
  }
  return offset;
}

/// Barrier::blocks for a sphere, in a rule's own numbers. `out` is from its centre to `from`.
template <class Real, int D>
KELPIE_INLINE MaskOf<Real> sphere_blocks(const Space& space, const Barrier& sphere,
                                         const Vec<Real, D>& out, const Vec<Real, D>& from,
                                         const Vec<Real, D>& to) {
  const Vec<Real, D> step = to - from;
  const float kept_out2 = sphere.kept_out * sphere.kept_out;
  const Real inward = -dot(out, step);
  const Vec<Real, D> closest =
      mul_add(lesser(inward / greater(dot(step, step), 1e-30F), Real(1.0F)), step, out);
  // Across a periodic face, the end may be in another image of the sphere.
  const Vec<Real, D> out_at_end = from_nearest_image(space, sphere.ends[0], to);
  return (inward > 0.0F && dot(closest, closest) < kept_out2) ||
         dot(out_at_end, out_at_end) < kept_out2;
}

}  // namespace kelpie::detail
