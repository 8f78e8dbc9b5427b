// Vicsek's model: each agent takes the mean heading of those near it, turned by a random angle.
#pragma once

#include <kelpie/rule.hpp>

struct Vicsek {
  float radius;
  float speed;
  float noise;  ///< The width of the random turn, in whole turns.

  [[nodiscard]] kelpie::Reach reach() const { return {radius}; }

  template <class Real, int D, class World>
  KELPIE_INLINE void step(kelpie::Agent<Real, D>& me, const World& world) const {
    using namespace kelpie;
    Vec<Real, D> sum = {};
    world.for_each_in_flock(
        [&](const Neighbour<Real, D>& other) { sum += masked(other.in_range, other.velocity); });
    const Vec<Real, D> mean = unit(sum);
    const Vec<Real, 2> turn = direction(noise * (world.draw(0).uniform(0) - 0.5F));
    me.velocity[0] = speed * (turn[0] * mean[0] - turn[1] * mean[1]);
    me.velocity[1] = speed * (turn[1] * mean[0] + turn[0] * mean[1]);
    me.position += me.velocity;
  }
};
