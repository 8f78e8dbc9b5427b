// Boids, after McElwain and McManus, "Boids Project". With r and w a neighbour's position and
// velocity relative to the boid's own, and u(a) = a / |a|:
//
//   a = sum of [alignment w + cohesion r + thrust u(v)] - sum over the close of separation r /
//   |r|^2
//       + noise + surroundings
//   v += dt u(a), cut to max_speed;  x += dt v
#pragma once

#include "models/view.hpp"

namespace kelpie::models {

struct Boids {
  enum class View { all, receding, cone };
  static constexpr std::uint32_t kNoise = 0;

  float dt;
  View view;
  Cone cone;
  float view_radius;
  float separation_radius;
  float alignment;
  float cohesion;
  float separation;
  float thrust;
  float noise;
  float max_speed;       ///< 0 for none.
  float fence_strength;  ///< 0 without a fence.
  float fence_at[3];

  [[nodiscard]] Reach reach() const { return {view_radius}; }

  template <class Real, int D, class World>
  KELPIE_INLINE void step(Agent<Real, D>& me, const World& world) const {
    using Other = Neighbour<Real, D>;
    // The commonest case has a loop of its own, with no test but the range.
    Vec<Real, D> a;
    if (view == View::all) {
      a = flocking(me, world, [](const Other& other) { return other.in_range; });
    } else {
      const Vec<Real, D> heading = unit(me.velocity);
      a = flocking(me, world, [&](const Other& other) { return sees(me, heading, other); });
    }
    if (noise != 0) a = mul_add(noise, world.draw(kNoise).template normal<D>(), a);
    if (fence_strength != 0) a = mul_add(fence_strength, toward_box(me.position), a);
    accelerate(me, a, max_speed);
  }

 private:
  template <class Real, int D>
  [[nodiscard]] KELPIE_INLINE MaskOf<Real> sees(const Agent<Real, D>& me,
                                                const Vec<Real, D>& heading,
                                                const Neighbour<Real, D>& other) const {
    if (view == View::cone) return other.in_range && cone.holds(heading, other);
    return other.in_range && dot(other.offset, other.velocity - me.velocity) >= 0.0F;
  }

  /// The sum over the neighbours that `counts` picks, which must include the boid itself.
  template <class Real, int D, class World, class Counts>
  [[nodiscard]] KELPIE_INLINE Vec<Real, D> flocking(const Agent<Real, D>& me, const World& world,
                                                    Counts counts) const {
    Vec<Real, D> a = {};
    UintOf<Real> seen = 0U;
    const float separation2 = separation_radius * separation_radius;
    world.for_each_in_flock([&](const Neighbour<Real, D>& other) {
      const auto counted = counts(other);
      const Real push = masked(other.distance2 < separation2, over_distance2(separation, other));
      a = mul_add(masked(counted, Real(alignment)), other.velocity - me.velocity, a);
      a = mul_add(masked(counted, cohesion - push), other.offset, a);
      seen = incremented(seen, counted);
    });
    return thrust != 0 ? mul_add(thrust * (to_real(seen) - 1.0F), unit(me.velocity), a) : a;
  }

  template <class Real, int D>
  [[nodiscard]] KELPIE_INLINE Vec<Real, D> toward_box(const Vec<Real, D>& position) const {
    Vec<Real, D> back;
    for (int d = 0; d < D; ++d) {
      back[d] = masked(position[d] < -fence_at[d], Real(1.0F)) -
                masked(position[d] > fence_at[d], Real(1.0F));
    }
    return back;
  }

  template <class Real, int D>
  KELPIE_INLINE void accelerate(Agent<Real, D>& me, const Vec<Real, D>& a, float limit) const {
    me.velocity = mul_add(dt, unit(a), me.velocity);
    if (limit != 0) {
      const auto too_fast = dot(me.velocity, me.velocity) > limit * limit;
      me.velocity = select(too_fast, limit * unit(me.velocity), me.velocity);
    }
    me.position = mul_add(dt, me.velocity, me.position);
  }
};

}  // namespace kelpie::models
