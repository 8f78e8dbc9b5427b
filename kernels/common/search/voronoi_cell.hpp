// One agent's Voronoi neighbours in 2D, in double. From its nearest it turns anticlockwise, each
// time to the site that sees the last edge under the widest angle. At the hull it goes back and
// turns the other way. An edge of no length, as a square's diagonal has, is no edge. Of agents at
// one point, the lowest id has the cell.
#pragma once

#include "kernels/common/search/tree.hpp"
#include "kernels/common/search/voronoi_lists.hpp"

namespace kelpie::detail {

class VoronoiCell {
 public:
  KELPIE_INLINE VoronoiCell(const Tree& tree, const VoronoiLists& lists, std::uint32_t entry)
      : tree_(tree), lists_(lists), entry_(entry) {}

  KELPIE_INLINE void list() const {
    constexpr std::uint32_t kUsual = 16;
    std::uint32_t few[kUsual];
    std::uint32_t* edges = few;
    std::uint32_t room = kUsual;
    // A longer list is found again, once it has its place.
    KELPIE_KEEP_LOOP
    for (bool is_placed = false;; is_placed = true) {
      const std::uint32_t found = find(edges, room);
      if (is_placed) return;
      const std::uint32_t at = atomic_add(lists_.used, found);
      room = lists_.open(tree_.place[entry_], at, found);
      edges = lists_.edges + at;
      if (room > kUsual) continue;
      for (std::uint32_t k = 0; k < room; ++k) edges[k] = few[k];
      return;
    }
  }

 private:
  struct Offset {
    double x;
    double y;
  };
  struct Site : Offset {
    double rank;  ///< The least is the best.
    std::uint32_t id;
    std::uint32_t edge;

    [[nodiscard]] KELPIE_INLINE bool exists() const { return id != kNoAgent; }
  };

  KELPIE_INLINE static Site nobody() { return {{0, 0}, kInfinity, kNoAgent, 0}; }
  KELPIE_INLINE static double cross(Offset a, Offset b) { return a.x * b.y - a.y * b.x; }
  KELPIE_INLINE static double along(Offset a, Offset b) { return a.x * b.x + a.y * b.y; }
  /// Of the angle at `q` between the agent and `a`.
  KELPIE_INLINE static double cotangent(Offset a, Offset q) {
    return along(q, {q.x - a.x, q.y - a.y}) / fabs(cross(a, q));
  }
  KELPIE_INLINE static Offset clamped(Offset at, Offset low, Offset high) {
    return {at.x < low.x    ? low.x
            : at.x > high.x ? high.x
                            : at.x,
            at.y < low.y    ? low.y
            : at.y > high.y ? high.y
                            : at.y};
  }
  /// Whether any point of a box lies on that side of the agent.
  KELPIE_INLINE static bool reaches(Offset way, Offset low, Offset high) {
    return along(way, {way.x > 0 ? high.x : low.x, way.y > 0 ? high.y : low.y}) > 0;
  }

  /// Returns how many there are, and stores those that have room.
  KELPIE_INLINE std::uint32_t find(std::uint32_t* edges, std::uint32_t room) const {
    std::uint32_t found = 0;
    const auto keep = [&](const Site& site) {
      if (site.id == tree_.id[entry_]) return;
      if (found < room) edges[found] = site.edge;
      ++found;
    };
    const Site start = nearest({0, 0});
    if (!start.exists() || start.rank == 0) return 0;
    keep(start);
    bool has_turned = false;
    KELPIE_KEEP_LOOP
    for (int side = 1; side >= -1; side -= 2) {
      Site last = nobody();
      Site now = start;
      KELPIE_KEEP_LOOP
      for (std::uint64_t turn = 0; turn < std::uint64_t{9} * tree_.keys; ++turn) {
        const Site next = next_after(now, side);
        if (turn > 0 && (!next.exists() || has_length(last, now, next))) keep(now);
        if (!next.exists()) break;
        has_turned = true;
        if (side * cross(now, start) > 0 && side * cross(next, start) <= 0) return found;
        last = now;
        now = next;
      }
    }
    // Then all are in one line.
    if (const Site behind = has_turned ? nobody() : nearest({-start.x, -start.y}); behind.exists())
      keep(behind);
    return found;
  }

  /// The agents at both ends of an edge work this out from the same two angles.
  KELPIE_INLINE static bool has_length(const Site& last, const Site& now, const Site& next) {
    const double behind = cotangent(now, last);
    return behind + next.rank > 1e-11 * (1 + fabs(behind) + fabs(next.rank));
  }

  /// On the side that `way` points to, unless it is 0. One at the agent's own point counts only if
  /// its id is lower.
  [[nodiscard]] KELPIE_INLINE Site nearest(Offset way) const {
    const bool anywhere = way.x == 0 && way.y == 0;
    const std::uint32_t own = tree_.id[entry_];
    Site best = nobody();
    const auto gap = [&](Offset low, Offset high, std::uint32_t least_id) {
      const Offset near = clamped({0, 0}, low, high);
      const bool is_hidden =
          low.x == 0 && low.y == 0 && high.x == 0 && high.y == 0 && least_id >= own;
      const bool matters = best.rank > 0 && along(near, near) <= best.rank &&
                           (anywhere || reaches(way, low, high)) && !is_hidden;
      return matters ? along(near, near) : -1;
    };
    for_each_site(gap, [&](Site site) {
      site.rank = along(site, site);
      if (anywhere ? site.rank == 0 && site.id >= own : !(along(way, site) > 0)) return;
      const bool first = site.id < best.id || (site.id == best.id && site.edge < best.edge);
      if (site.rank < best.rank || (site.rank == best.rank && first)) best = site;
    });
    return best;
  }

  [[nodiscard]] KELPIE_INLINE Site next_after(Offset a, int side) const {
    const Offset way = {-side * a.y, side * a.x};
    Site best = nobody();
    Offset centre = {0, 0};  // Of the circle through the agent, `a` and the best.
    const auto may_be_inside = [&](Offset q) {
      const double square = along(q, q);
      return !best.exists() || square - 2 * along(q, centre) <=
                                   1e-9 * (square + fabs(q.x * centre.x) + fabs(q.y * centre.y));
    };
    const auto gap = [&](Offset low, Offset high, std::uint32_t /*least_id*/) {
      const Offset near = clamped({0, 0}, low, high);
      return may_be_inside(clamped(centre, low, high)) && reaches(way, low, high)
                 ? along(near, near)
                 : -1;
    };
    for_each_site(gap, [&](Site site) {
      if (!(side * cross(a, site) > 0) || !may_be_inside(site)) return;
      site.rank = cotangent(a, site);
      const double farther = side * cross(best, site);
      const bool first = farther > 0 || (farther == 0 && site.id < best.id);
      const bool wins = site.rank < best.rank || (site.rank == best.rank && first);
      if (!wins) return;
      best = site;
      centre = {(a.x + site.rank * way.x) / 2, (a.y + site.rank * way.y) / 2};
    });
    return best;
  }

  /// In all the periodic images that a neighbour can be in, the agent's own too.
  template <class Gap, class Visit>
  KELPIE_INLINE void for_each_site(const Gap& gap, Visit visit) const {
    KELPIE_KEEP_LOOP
    for (int image = 0; image < 9; ++image) {
      const int x_image = (image + 1) % 3 - 1;
      const int y_image = (image / 3 + 1) % 3 - 1;
      if ((x_image != 0 && lists_.period[0] == 0) || (y_image != 0 && lists_.period[1] == 0))
        continue;
      const auto offset_of = [&](double x, double y) {
        return Offset{
            x - tree_.position[0][entry_] + static_cast<double>(x_image) * lists_.period[0],
            y - tree_.position[1][entry_] + static_cast<double>(y_image) * lists_.period[1]};
      };
      const auto gap_of = [&](const TreeNode& box) {
        if (box.least_id == kNoAgent) return -1.0;
        return gap(offset_of(box.low[0], box.low[1]), offset_of(box.high[0], box.high[1]),
                   box.least_id);
      };
      const std::uint32_t start = image == 0 ? tree_.first_leaf + entry_ / Tree::kLeaf : 1;
      tree_.walk(start, gap_of, [&](std::uint32_t first) {
        KELPIE_KEEP_LOOP
        for (std::uint32_t k = first; k < first + Tree::kLeaf && tree_.id[k] != kNoAgent; ++k) {
          visit(Site{offset_of(tree_.position[0][k], tree_.position[1][k]), 0, tree_.id[k],
                     VoronoiLists::edge(tree_.place[k], x_image, y_image)});
        }
      });
    }
  }

  const Tree& tree_;
  const VoronoiLists& lists_;
  std::uint32_t entry_;
};

}  // namespace kelpie::detail
