// What rules and engines ask of obstacles. The answers are worked out in double, for one agent at a
// time, so a rule's vector code only calls them.
#pragma once

#include "kernels/geometry/obstacles.hpp"

namespace kelpie::detail {

/// Three vectors of any number type, as [vector][axis][lane].
struct LaneVectors {
  float* numbers;
  int lanes;

  [[nodiscard]] KELPIE_INLINE Point get(int vector, int lane) const {
    const auto at = [&](int d) { return numbers[(3 * vector + d) * lanes + lane]; };
    return {at(0), at(1), at(2)};
  }
  KELPIE_INLINE void set(int vector, int lane, Point value) const {
    for (int d = 0; d < 3; ++d)
      numbers[(3 * vector + d) * lanes + lane] = static_cast<float>(value[d]) + 0.0F;
  }
};

struct Box {
  Point least = {kInfinity, kInfinity, kInfinity};
  Point most = {-kInfinity, -kInfinity, -kInfinity};

  KELPIE_INLINE void include(Point at, double reach) {
    for (int d = 0; d < 3; ++d) {
      if (at[d] - reach < least[d]) least[d] = at[d] - reach;
      if (at[d] + reach > most[d]) most[d] = at[d] + reach;
    }
  }

  [[nodiscard]] KELPIE_INLINE bool may_meet(const Obstacles& all) const {
    bool meets = false;
    for (int d = 0; d < 3; ++d) meets |= all.period[d] > 0 && most[d] - least[d] > all.period[d];
    if (!meets)
      all.for_each_in_box(least, most, [&](std::uint32_t, const Barrier&, Point) { meets = true; });
    return meets;
  }
};

/// Which barriers count, and how far they are sought.
struct WallSearch {
  static constexpr std::uint32_t kEverything = 0;
  static constexpr std::uint32_t kAnyFence = ~0U;

  std::uint32_t fence = kEverything;  ///< Or one fence, counted from 1.
  float within = kInfinity;

  [[nodiscard]] KELPIE_INLINE bool takes(const Barrier& barrier) const {
    return fence == kEverything || fence == barrier.fence ||
           (fence == kAnyFence && barrier.fence > 0);
  }
};

struct NearestWall {
  Point outward;
  double gap = kInfinity;  ///< Negative inside.
  std::uint32_t index = ~0U;
};

/// Ties go to the first barrier.
KELPIE_INLINE NearestWall nearest_wall(const Obstacles& all, Point at, WallSearch search) {
  NearestWall best;
  const auto consider = [&](std::uint32_t k, const Barrier& one, Point shift) {
    if (!search.takes(one)) return;
    const Point out = one.offset_to(at - shift);
    const double gap = norm(out) - one.radius;
    if (gap < best.gap || (gap == best.gap && k < best.index)) best = {out, gap, k};
  };
  const bool tests_each = all.side == 1 && all.period[0] + all.period[1] + all.period[2] == 0;
  KELPIE_KEEP_LOOP
  for (std::uint32_t k = 0; tests_each && k < all.count; ++k) consider(k, all.barriers()[k], {});
  for (double reach = all.side > 1 ? 0.5 / all.cells_per_length : kInfinity; !tests_each;
       reach *= 3) {
    reach = reach < search.within ? reach : search.within;
    Point half;
    bool covers_all = true;
    for (int d = 0; d < 3; ++d) {
      const double enough =
          all.period[d] > 0 ? all.period[d] / 2 : fabs(at[d]) + greater(-all.low[d], all.high[d]);
      half[d] = reach < enough ? reach : enough;
      covers_all &= !(reach < enough);
    }
    all.for_each_in_box(at - half, at + half, consider);
    if (best.gap <= reach || covers_all || reach == search.within) break;
  }
  return best.gap <= search.within ? NearestWall{u(best.outward), best.gap, best.index}
                                   : NearestWall{};
}

/// From positions in vector 0, it leaves the ways out of the nearest walls in vector 1, and the
/// gaps on the first axis of vector 2.
KELPIE_INLINE void find_walls(const Obstacles& all, WallSearch search, LaneVectors io) {
  bool is_near = true;
  if (io.lanes > 1 && search.within < kInfinity) {
    Box box;
    for (int lane = 0; lane < io.lanes; ++lane) box.include(io.get(0, lane), search.within);
    is_near = box.may_meet(all);
  }
  for (int lane = 0; lane < io.lanes; ++lane) {
    const NearestWall wall = is_near ? nearest_wall(all, io.get(0, lane), search) : NearestWall{};
    io.set(1, lane, wall.outward);
    io.set(2, lane, {wall.gap});
  }
}

/// A move goes on until it is a skin away from a barrier, and what is left of it then runs along
/// that. The velocity loses its part into each barrier that is met.
KELPIE_INLINE void slide(const Obstacles& all, Point from, Point& to, Point& velocity) {
  constexpr int kMostTurns = 4;
  constexpr double kMostPeriods = 64;
  Point rest = to - from;
  if (!(norm(rest) < kInfinity)) return;
  double skin = all.skin;
  for (int d = 0; d < 3; ++d) {
    if (all.period[d] == 0) continue;
    if (fabs(rest[d]) > kMostPeriods * all.period[d]) to = from;
    if (fabs(rest[d]) > all.period[d]) skin += 0x1p-22 * fabs(rest[d]);
  }
  rest = to - from;
  // Rounding would else let an agent that is pressed on a barrier creep into it.
  const NearestWall touched = nearest_wall(all, from, {.within = all.skin / 2});
  Point at = from + all.skin / 4.0 * touched.outward;
  KELPIE_KEEP_LOOP
  for (int turn = 0; turn < kMostTurns; ++turn) {
    Box box;
    box.include(at, skin);
    box.include(at + rest, skin);
    // With less skin in each turn, a move along a straight fence does not catch on its joints.
    const double clearance = skin * (1 - turn / 8.0);
    double share = 1;
    NearestWall met;
    all.for_each_in_box(box.least, box.most, [&](std::uint32_t k, const Barrier& one, Point shift) {
      const double own = one.share_before(at - shift, rest, one.radius + clearance);
      if (own > share || (own == share && k > met.index)) return;
      share = own;
      met = {u(one.offset_to(at - shift + own * rest)), 0, k};
    });
    if (met.gap != 0 && turn == 0 && touched.gap == kInfinity) return;
    at += share * rest;
    if (met.gap != 0) break;
    rest = (1 - share) * (rest - dot(rest, met.outward) * met.outward);
    if (dot(velocity, met.outward) < 0)
      velocity = velocity - dot(velocity, met.outward) * met.outward;
  }
  to = at;
}

/// Slides the moves from vector 0 to vector 1, whose velocities are vector 2.
KELPIE_INLINE void keep_out(const Obstacles& all, LaneVectors io) {
  Box box;
  for (int k = 0; k < 2 * io.lanes; ++k) box.include(io.get(k % 2, k / 2), all.skin);
  const bool is_near = box.may_meet(all);
  for (int lane = 0; is_near && lane < io.lanes; ++lane) {
    Point to = io.get(1, lane);
    Point velocity = io.get(2, lane);
    slide(all, io.get(0, lane), to, velocity);
    io.set(1, lane, to);
    io.set(2, lane, velocity);
  }
}

/// Obstacles as a kernel has them. A rule's library links to nothing, so the host's code
/// comes too.
struct ObstacleView {
  const Obstacles* all = nullptr;
  bool stops_moves = false;  ///< If not, the rule has its own way with them, or there are none.
  void (*find_walls_on_host)(const Obstacles&, WallSearch, LaneVectors) = nullptr;
  void (*keep_out_on_host)(const Obstacles&, LaneVectors) = nullptr;

  template <class Real>
  KELPIE_INLINE void find_walls(WallSearch search, Vec<Real, 3> (&io)[3]) const {
#ifdef __CUDA_ARCH__
    detail::find_walls(*all, search, in_lanes(io));
#else
    find_walls_on_host(*all, search, in_lanes(io));
#endif
  }

  template <class Real>
  KELPIE_INLINE void keep_out(Vec<Real, 3> (&io)[3]) const {
#ifdef __CUDA_ARCH__
    detail::keep_out(*all, in_lanes(io));
#else
    keep_out_on_host(*all, in_lanes(io));
#endif
  }

 private:
  template <class Real>
  KELPIE_INLINE static LaneVectors in_lanes(Vec<Real, 3> (&io)[3]) {
    return {reinterpret_cast<float*>(io), static_cast<int>(sizeof io / (9 * sizeof(float)))};
  }
};

}  // namespace kelpie::detail
