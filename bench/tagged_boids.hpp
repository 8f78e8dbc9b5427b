#pragma once

#include "models/boids/rule.hpp"

namespace kelpie {

/// The standard boids with four properties, which each step moves toward the neighbours' in the
/// same pass, or else only decays.
template <bool kReadsNeighbours>
struct TaggedBoids {
  static constexpr Uses kUses = {.properties = 4};
  models::Boids boids;

  [[nodiscard]] Reach reach() const { return boids.reach(); }

  template <class Real, class World>
  struct Reading {
    static constexpr bool kMeetsWalls = false;

    const World& world;
    Real* sums;

    template <class Visit>
    KELPIE_INLINE void for_each_in_flock(Visit visit) const {
      world.for_each_in_flock([&](const auto& other) {
        visit(other);
        const Real weight = masked(other.in_range, Real(1.0F));
        for (int k = 0; kReadsNeighbours && k < 4; ++k)
          sums[k] = mul_add(weight, other.property[k], sums[k]);
      });
    }
    template <class Visit>
    KELPIE_INLINE void for_each_outsider(Visit /*visit*/) const {}
    template <class Visit>
    KELPIE_INLINE void for_each_nearest(Visit /*visit*/) const {}
    [[nodiscard]] KELPIE_INLINE Draw<Real> draw(std::uint32_t purpose) const {
      return world.draw(purpose);
    }
    [[nodiscard]] KELPIE_INLINE const auto& barrier(int k) const { return world.barrier(k); }
    [[nodiscard]] KELPIE_INLINE auto wall(const auto& position, detail::WallSearch search) const {
      return world.wall(position, search);
    }
  };

  template <class Real, int D, class World>
  KELPIE_INLINE void step(Agent<Real, D, 4>& me, const World& world) const {
    Real sums[4] = {};
    Agent<Real, D>& boid = me;
    boids.step_as(models::Boids::Pick::in_range, boid, Reading<Real, World>{world, sums});
    for (int k = 0; k < 4; ++k) me.property[k] = mul_add(0.003F, sums[k], 0.9F * me.property[k]);
  }
};

using CarryingBoids = TaggedBoids<false>;
using ReadingBoids = TaggedBoids<true>;

}  // namespace kelpie
