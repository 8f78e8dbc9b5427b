// Obstacles and fences, as moving animals meet them.
#pragma once

#include "models/shepherd/herd.hpp"

namespace kelpie::herding {

KELPIE_INLINE Point exactly(Vec2 at) { return {at[0], at[1], 0}; }
KELPIE_INLINE Vec2 rounded(Point at) {
  return {static_cast<float>(at[0]) + 0.0F, static_cast<float>(at[1]) + 0.0F};
}

/// A sheep's step, turned from the barriers within the margin.
KELPIE_INLINE Vec2 shying(const Herd& herd, Vec2 at, Vec2 step) {
  Point push;
  herd.obstacles().for_each_listed(at, at, [&](std::uint32_t, const Barrier& barrier) {
    const Point out = barrier.offset_to(exactly(at));
    const double nearness = 1 - (norm(out) - barrier.radius) / herd.ground.margin;
    if (nearness > 0) push += nearness * u(out);
  });
  if (dot(push, push) == 0) return step;
  return rounded(norm(exactly(step)) * u(u(exactly(step)) + herd.ground.strength * push));
}

/// A step that would enter a barrier slides along the nearest such, or else is not taken.
KELPIE_INLINE Vec2 permitted(const Herd& herd, Vec2 at, Vec2 step) {
  for (int attempt = 0; attempt < 2; ++attempt) {
    const Vec2 to = at + step;
    Point out;
    double least_gap = 0;
    std::uint32_t nearest = ~0U;
    herd.obstacles().for_each_listed(at, to, [&](std::uint32_t k, const Barrier& barrier) {
      if (!barrier.blocks(exactly(at), exactly(to))) return;
      const Point offset = barrier.offset_to(exactly(at));
      const double gap = norm(offset) - barrier.radius;
      if (nearest != ~0U && (gap > least_gap || (gap == least_gap && k > nearest))) return;
      out = u(offset);
      least_gap = gap;
      nearest = k;
    });
    if (nearest == ~0U) return step;
    step = rounded(exactly(step) - dot(exactly(step), out) * out);
  }
  return {};
}

/// For each sheep and then each dog, once they have decided.
struct MeetBarriers {
  KELPIE_INLINE static void run(const Herd& herd, std::uint32_t i) {
    const bool is_dog = i >= herd.sheep;
    const Vec2 at = is_dog ? herd.dog[i - herd.sheep].position : herd.place_of(i);
    const Vec2 wanted =
        is_dog ? herd.dog[i - herd.sheep].velocity : Vec2{herd.velocity[0][i], herd.velocity[1][i]};
    if (dot(wanted, wanted) == 0 || (!is_dog && herd.delivered[i] != 0)) return;
    const Vec2 step = permitted(herd, at, is_dog ? wanted : shying(herd, at, wanted));
    if (is_dog) herd.dog[i - herd.sheep].velocity = step;
    if (is_dog || (step[0] == wanted[0] && step[1] == wanted[1])) return;
    for (int d = 0; d < 2; ++d) {
      herd.velocity[d][i] = step[d];
      if (dot(step, step) > 0) herd.heading[d][i] = unit(step)[d] + 0.0F;
    }
  }
};

}  // namespace kelpie::herding
