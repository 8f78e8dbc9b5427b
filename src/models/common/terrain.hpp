// How boids and schools meet obstacles and the ground. Agents steer away as they come near; a step
// that would enter a sphere all the same is not taken. The engine stops them at fences.
#pragma once

#include "kernels/geometry/queries.hpp"

namespace kelpie::models {

struct Terrain {
  /// Every agent looks at all of them in every step.
  static constexpr int kMostObstacles = 1000;

  detail::Space space;
  bool has_ground;
  float ground;  ///< On the last axis.
  float margin;
  float strength;
  int sphere_count;  ///< They are the first of the world's barriers.
  bool has_fences;

  [[nodiscard]] KELPIE_INLINE bool empty() const {
    return sphere_count == 0 && !has_ground && !has_fences;
  }

  /// Outward from the ground, each sphere and the nearest fence within the margin, growing to
  /// `strength` at the surface.
  template <class Real, int D, class World>
  [[nodiscard]] KELPIE_INLINE Vec<Real, D> push(const Vec<Real, D>& position,
                                                const World& world) const {
    Vec<Real, D> sum = {};
    if (has_ground) sum[D - 1] = urgency(position[D - 1] - ground);
    for (int k = 0; k < sphere_count; ++k) {
      const Vec<Real, D> out = from_point(world.barrier(k).ends[0], position);
      const Real gap = length(out) - world.barrier(k).radius;
      if (any(gap < margin)) sum = mul_add(urgency(gap), unit(out), sum);
    }
    if (!World::kMeetsWalls || !has_fences) return sum;
    const auto fence = world.wall(position, {detail::WallSearch::kAnyFence, margin});
    return mul_add(urgency(lesser(fence.distance, Real(margin))), fence.outward, sum);
  }

  /// Moves an agent by `dt` times its velocity. One that would pass the ground lands on it, one
  /// that would touch an obstacle stays where it is, and either bounces.
  template <class Real, int D, class World>
  KELPIE_INLINE void move(Agent<Real, D>& me, float dt, const World& world) const {
    Vec<Real, D> end = mul_add(dt, me.velocity, me.position);
    if (has_ground) {
      const auto below = end[D - 1] < ground;
      end[D - 1] = select(below, Real(ground), end[D - 1]);
      me.velocity[D - 1] = select(below, -me.velocity[D - 1], me.velocity[D - 1]);
    }
    if (sphere_count == 0) {
      me.position = end;
      return;
    }
    MaskOf<Real> blocked = Real(0.0F) < 0.0F;
    for (int k = 0; k < sphere_count; ++k) {
      const Vec<Real, D> out = from_point(world.barrier(k).ends[0], me.position);
      const auto hits = !blocked && sphere_blocks(space, world.barrier(k), out, me.position, end);
      if (!any(hits)) continue;
      const Vec<Real, D> normal = unit(out);
      const Real approach = lesser(dot(me.velocity, normal), Real(0.0F));
      me.velocity = select(hits, mul_add(-2.0F * approach, normal, me.velocity), me.velocity);
      blocked = blocked || hits;
    }
    me.position = select(blocked, me.position, end);
  }

  /// One for each axis on which an agent is outside a fence, pointing back in.
  template <class Real, int D>
  [[nodiscard]] KELPIE_INLINE Vec<Real, D> toward_box(const Vec<Real, D>& position) const {
    Vec<Real, D> back = {};
    for (int d = 0; d < D; ++d) {
      if (space.boundary.axis[d] != detail::Boundary::fence) continue;
      const float fence = space.size[d] / 2;
      back[d] = masked(position[d] < -fence, Real(1.0F)) - masked(position[d] > fence, Real(1.0F));
    }
    return back;
  }

  /// From the nearest image of `point` to `position`.
  template <class Real, int D>
  [[nodiscard]] KELPIE_INLINE Vec<Real, D> from_point(const float (&point)[3],
                                                      const Vec<Real, D>& position) const {
    return from_nearest_image(space, point, position);
  }

 private:
  template <class Real>
  [[nodiscard]] KELPIE_INLINE Real urgency(const Real& gap) const {
    return strength * greater(1.0F - gap / margin, Real(0.0F));
  }
};

}  // namespace kelpie::models
