// Boids, after McElwain and McManus, "Boids Project". With r and w a neighbour's position and
// velocity relative to the boid's own, and u(a) = a / |a|:
//
//   a = sum of [alignment w + cohesion r + thrust u(v)] - sum over the close of separation r /
//   |r|^2
//       + noise + surroundings
//   v += dt u(a), cut to max_speed;  x += dt v
#pragma once

#include "models/common/fixed_options.hpp"
#include "models/common/terrain.hpp"
#include "models/common/view.hpp"

namespace kelpie::models {

struct Wind {
  float steady[3];  ///< Gravity included.
  float vortex_strength;
  float vortex_centre[3];
  float vortex_radius;

  template <class Real, int D>
  [[nodiscard]] KELPIE_INLINE Vec<Real, D> at(const Vec<Real, D>& position,
                                              const Terrain& terrain) const {
    Vec<Real, D> wind = Vec<Real, D>::from(steady);
    if (vortex_strength == 0) return wind;
    const Vec<Real, D> arm = terrain.from_point(vortex_centre, position);
    const Vec<Real, 2> across = {-arm[1], arm[0]};
    const Vec<Real, 2> swirl =
        masked(dot(across, across) <= vortex_radius * vortex_radius, unit(across));
    for (int d = 0; d < 2; ++d) wind[d] = mul_add(vortex_strength, swirl[d], wind[d]);
    return wind;
  }
};

struct Predators {
  float view_radius;
  float cohesion;
  float alignment;
  float noise;
  float fence;
  float acceleration;
  float max_speed;
  float fear_radius;
  float fear;
  float catch_radius;  ///< 0 if they catch nothing.
};

struct Boids {
  enum class View { all, receding, cone };
  static constexpr bool kHasOutsiders = true;
  static constexpr Uses kUses = {.deaths = true, .nearest = true};
  static constexpr std::uint32_t kNoise = 0;

  float dt;
  View view;
  Cone cone;
  float view_radius;
  int nearest_count;  ///< 0 for all in view.
  float separation_radius;
  float alignment;
  float cohesion;
  float separation;
  float thrust;
  float noise;
  float max_speed;  ///< 0 for none.
  float fence_strength;
  Wind wind;
  Predators predators;  ///< All 0 without any.
  Terrain terrain;

  [[nodiscard]] Reach reach() const {
    return {view_radius, predators.fear_radius, predators.view_radius};
  }
  [[nodiscard]] Nearest nearest(int species) const { return {species == 0 ? nearest_count : 0}; }
  template <class Real, int D>
  [[nodiscard]] KELPIE_INLINE MaskOf<Real> heeds(const Agent<Real, D>& me,
                                                 const Neighbour<Real, D>& other) const {
    return sees(me, unit(me.velocity), other);
  }
  [[nodiscard]] KELPIE_INLINE bool heeds_all() const { return view == View::all; }

  /// Which neighbours count: all in range, all in view, or the nearest in view.
  enum class Pick { in_range, in_view, nearest };
  [[nodiscard]] KELPIE_INLINE Pick pick() const {
    if (nearest_count != 0) return Pick::nearest;
    return view == View::all ? Pick::in_range : Pick::in_view;
  }

  template <class Use>
  void with_options_fixed(Use use) const {
    if (predators.catch_radius > 0) return use(*this);
    if (pick() == Pick::in_range) return use(FixedOptions<Boids, Pick::in_range, 56>{*this});
    if (pick() == Pick::in_view) return use(FixedOptions<Boids, Pick::in_view, 64>{*this});
    use(FixedOptions<Boids, Pick::nearest>{*this});
  }

  template <class Real, int D, class World>
  KELPIE_INLINE void step(Agent<Real, D>& me, const World& world) const {
    if (predators.catch_radius > 0) {
      world.for_each_outsider([&](const Neighbour<Real, D>& predator) {
        world.die(predator.distance2 <= predators.catch_radius * predators.catch_radius);
      });
    }
    step_as(pick(), me, world);
  }

  template <class Real, int D, class World>
  KELPIE_INLINE void step_as(Pick picked, Agent<Real, D>& me, const World& world) const {
    using Other = Neighbour<Real, D>;
    const auto in_range = [](const Other& other) { return other.in_range; };
    const auto each_in_reach = [&](auto visit) { world.for_each_in_flock(visit); };
    Vec<Real, D> a;
    if (picked == Pick::in_range) {
      a = flocking(me, each_in_reach, in_range, 1);
    } else if (picked == Pick::in_view) {
      const Vec<Real, D> heading = unit(me.velocity);
      const auto in_view = [&](const Other& other) { return sees(me, heading, other); };
      a = flocking(me, each_in_reach, in_view, 1);
    } else {
      const auto each_nearest = [&](auto visit) { world.for_each_nearest(visit); };
      a = flocking(me, each_nearest, in_range, 0);
    }
    world.for_each_outsider([&](const Other& predator) {
      a = mul_add(masked(predator.in_range, over_distance2(-predators.fear, predator)),
                  predator.offset, a);
    });
    if (noise != 0) a = mul_add(noise, world.draw(kNoise).template normal<D>(), a);
    a += wind.at(me.position, terrain);
    accelerate(me, mul_add(fence_strength, terrain.toward_box(me.position), a), 1, max_speed,
               world);
  }

  template <class Real, int D, class World>
  KELPIE_INLINE void step_outsider(Agent<Real, D>& me, const World& world) const {
    const Vec<Real, D> heading = unit(me.velocity);
    Vec<Real, D> a = {};
    world.for_each_in_flock([&](const Neighbour<Real, D>& prey) {
      const auto seen = sees(me, heading, prey);
      a = mul_add(masked(seen, Real(predators.cohesion)), prey.offset, a);
      a = mul_add(masked(seen, Real(predators.alignment)), prey.velocity - me.velocity, a);
    });
    a = mul_add(predators.noise, world.draw(kNoise).template normal<D>(), a);
    a = mul_add(predators.fence * fence_strength, terrain.toward_box(me.position), a);
    accelerate(me, a, predators.acceleration, predators.max_speed, world);
  }

 private:
  template <class Real, int D>
  [[nodiscard]] KELPIE_INLINE MaskOf<Real> sees(const Agent<Real, D>& me,
                                                const Vec<Real, D>& heading,
                                                const Neighbour<Real, D>& other) const {
    if (view == View::all) return other.in_range;
    if (view == View::cone) return other.in_range && cone.holds(heading, other);
    return other.in_range && dot(other.offset, other.velocity - me.velocity) >= 0.0F;
  }

  /// The sum over the neighbours that `counts` picks, of which `itself` are the boid.
  template <class Real, int D, class ForEach, class Counts>
  [[nodiscard]] KELPIE_INLINE Vec<Real, D> flocking(const Agent<Real, D>& me, ForEach for_each,
                                                    Counts counts, float itself) const {
    Vec<Real, D> a = {};
    UintOf<Real> seen = 0U;
    // To a GPU thread, asking costs more than counting.
    const bool counting = std::is_same_v<Real, float> || to_bits(thrust) << 1U != 0;
    const float separation2 = separation_radius * separation_radius;
    for_each([&](const Neighbour<Real, D>& other) {
      const auto counted = counts(other);
      const Real push = only_where<Real>(other.distance2 < separation2,
                                         [&] { return over_distance2(separation, other); });
      a = mul_add(masked(counted, Real(alignment)), other.velocity - me.velocity, a);
      a = mul_add(masked(counted, cohesion - push), other.offset, a);
      if (counting) seen = incremented(seen, counted);
    });
    return thrust != 0 ? mul_add(thrust * (to_real(seen) - itself), unit(me.velocity), a) : a;
  }

  template <class Real, int D, class World>
  KELPIE_INLINE void accelerate(Agent<Real, D>& me, Vec<Real, D> a, float rate, float limit,
                                const World& world) const {
    if (!terrain.empty()) a += terrain.push(me.position, world);
    me.velocity = mul_add(dt * rate, unit(a), me.velocity);
    if (limit != 0) {
      const auto too_fast = dot(me.velocity, me.velocity) > limit * limit;
      me.velocity = select(too_fast, limit * unit(me.velocity), me.velocity);
    }
    terrain.move(me, dt, world);
  }
};

}  // namespace kelpie::models
