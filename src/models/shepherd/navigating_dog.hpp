// The `navigate` strategy. The dogs keep behind the sheep that has the longest way home, round the
// walls, and they go round the walls themselves. Ways run between waypoints off the walls' ends.
#pragma once

#include "models/shepherd/ground.hpp"
#include "models/shepherd/strategies.hpp"

namespace kelpie::herding {

struct NavigatingDog {
  static constexpr std::uint32_t kMostWaypoints = 256;
  /// Several dogs spread over this arc behind the sheep, in turns.
  static constexpr float kArc = 0.3F;

  struct Route {
    double length;
    Point next;
  };

  KELPIE_INLINE static bool in_sight(const Barrier* walls, std::uint32_t count, Point a, Point b) {
    for (std::uint32_t k = 0; k < count; ++k) {
      if (walls[k].blocks(a, b)) return false;
    }
    return true;
  }
  KELPIE_INLINE static bool in_sight(const Herd& herd, Point a, Point b) {
    return herd.ground.walls == 0 || in_sight(herd.obstacles().barriers(), herd.ground.walls, a, b);
  }

  /// `onward(k)` is the way's length from waypoint k. Where there is no way, it is straight.
  template <class Onward>
  KELPIE_INLINE static Route route(const Herd& herd, Point from, Point to, Onward onward) {
    Route best = {kInfinity, to};
    for (std::uint32_t k = 0; k < herd.contents.waypoints.count; ++k) {
      const Point next = exactly(herd.in_table<Vec2>(herd.contents.waypoints)[k]);
      const double leg = norm(next - from);
      if (leg == 0 || leg >= best.length) continue;
      const double length = leg + onward(k);
      if (length < best.length && in_sight(herd, from, next)) best = {length, next};
    }
    return best.length < kInfinity ? best : Route{norm(to - from), to};
  }

  KELPIE_INLINE static Route route_home(const Herd& herd, Point from) {
    if (in_sight(herd, from, {})) return {norm(from), {}};
    const std::size_t count = herd.contents.waypoints.count;
    const double* home = herd.in_table<double>(herd.contents.ways) + count * count;
    return route(herd, from, {}, [&](std::uint32_t k) { return home[k]; });
  }

  KELPIE_INLINE static Point next_toward(const Herd& herd, Point from, Point to) {
    if (in_sight(herd, from, to)) return to;
    const std::uint32_t count = herd.contents.waypoints.count;
    const Vec2* waypoints = herd.in_table<Vec2>(herd.contents.waypoints);
    std::uint32_t sees_it[kMostWaypoints / 32] = {};
    for (std::uint32_t k = 0; k < count; ++k)
      sees_it[k / 32] |= static_cast<std::uint32_t>(in_sight(herd, exactly(waypoints[k]), to))
                         << (k % 32);
    const auto onward = [&](std::size_t first) {
      const double* ways = herd.in_table<double>(herd.contents.ways) + first * count;
      double least = kInfinity;
      for (std::uint32_t k = 0; k < count; ++k) {
        if (((sees_it[k / 32] >> (k % 32)) & 1U) == 0 || ways[k] >= least) continue;
        const double length = ways[k] + norm(to - exactly(waypoints[k]));
        least = length < least ? length : least;
      }
      return least;
    };
    return route(herd, from, to, onward).next;
  }

  struct Forget {
    KELPIE_INLINE static void run(const Herd& herd, std::uint32_t /*once*/) {
      herd.record->rearmost = 0;
    }
  };
  struct OfferSheep {
    KELPIE_INLINE static void run(const Herd& herd, std::uint32_t i) {
      const double way = route_home(herd, exactly(herd.place_of(i))).length;
      detail::atomic_max(&herd.record->rearmost, scored(static_cast<float>(way), i));
    }
  };

  KELPIE_TEAM_CODE
  template <class Search, class Team>
  KELPIE_INLINE static void prepare(Team& team, const Herd& herd) {
    team.template for_each<Forget>(herd, 1);
    team.template for_each<OfferSheep>(herd, herd.sheep);
  }

  template <class Search>
  KELPIE_INLINE static Aim aim(const Herd& herd, std::uint32_t number) {
    const Point sheep = exactly(herd.place_of(sheep_of(herd.record->rearmost)));
    const Point back = u(sheep - route_home(herd, sheep).next);
    const Vec2 turn = direction(kArc * ((to_real(number) + 0.5F) / to_real(herd.dogs) - 0.5F));
    const Point post =
        sheep + herd.rules.standoff * (turn[0] * back + turn[1] * cross({0, 0, 1}, back));
    const Point dog = exactly(herd.dog[number].position);
    return {norm(post - dog) < herd.rules.standoff ? kDriving : kCollecting,
            rounded(next_toward(herd, dog, post))};
  }
};

}  // namespace kelpie::herding
