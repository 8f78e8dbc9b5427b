// Turns round a batch of agents at once, in float, among the sites near their box. An agent for
// which rounding or a farther site could matter is left to VoronoiCell, whose lists these equal.
#include "kernels/cpu/search/nearby_sites.hpp"
// That comes first, for the sake of its lanes.
#include "kernels/common/search/voronoi_cell.hpp"
#include "kernels/cpu/search/voronoi.hpp"

namespace kelpie::detail {
namespace {

constexpr std::uint32_t kMostSites = NearbySites::kMost;
constexpr std::uint32_t kMostTurns = 14;

__attribute__((flatten, noinline)) void list_alone(const Tree& tree, const VoronoiLists& lists,
                                                   std::uint32_t entry) {
  VoronoiCell(tree, lists, entry).list();
}

class Cells {
 public:
  KELPIE_INLINE Cells(const Tree& tree, const VoronoiLists& lists) : tree_(tree), lists_(lists) {}

  /// Takes and returns a bit for each lane that has yet to be listed. Its sites are among
  /// `all`, if that is given.
  __attribute__((flatten, noinline)) std::uint32_t list(std::uint32_t first, std::uint32_t wanted,
                                                        float margin, const NearbySites* all) {
    const LaneMask in_use = (UintLanes(wanted) & UintLanes::load(kBits)) != 0U;
    for (int d = 0; d < 2; ++d) {
      const float* own = tree_.position[d] + first;
      me_[d] = select(in_use, Lanes::load(own), Lanes(own[lowest_bit(wanted)]));
      if (all != nullptr) me_[d] += all->moved_by[d];
      sites_.low[d] = greater(me_[d].least() - margin, all != nullptr ? all->low[d] : -kInfinity);
      sites_.high[d] = lesser(me_[d].most() + margin, all != nullptr ? all->high[d] : kInfinity);
    }
    if (all != nullptr) {
      sites_.sift(*all);
    } else {
      if (!sites_.gather(tree_, lists_.period, first)) return wanted;
      me_ += Vec<Lanes, 2>{sites_.moved_by[0], sites_.moved_by[1]};
    }
    const std::uint32_t sure = turn_round(in_use && drop_hidden_sites()).bits();
    store(first, sure);
    return wanted & ~sure;
  }

 private:
  static constexpr std::uint32_t kBits[16] = {1,   2,   4,    8,    16,   32,   64,    128,
                                              256, 512, 1024, 2048, 4096, 8192, 16384, 32768};

  /// The least and second least of some ranks, and the site of the least.
  struct Race {
    Lanes least = kInfinity;
    Lanes second = kInfinity;
    UintLanes site;

    KELPIE_INLINE void enter(Lanes rank, std::uint32_t its_site) {
      site = select(rank < least, UintLanes(its_site), site);
      second = lesser(second, greater(least, rank));
      least = lesser(least, rank);
    }
  };

  /// Inverted about an agent, its neighbours are the corners of the hull. So a site that lies well
  /// inside a polygon of the outermost is none. Returns the lanes that have their point alone.
  LaneMask drop_hidden_sites() {
    constexpr int kAxes = 3;  // At 60 degrees.
    Lanes outermost[2 * kAxes];
    for (int k = 0; k < 2 * kAxes; ++k) outermost[k] = k < kAxes ? -kInfinity : kInfinity;
    UintLanes apart;
    for (std::uint32_t k = 0; k < sites_.count; ++k) {
      const Vec<Lanes, 2> q = Vec<Lanes, 2>{sites_.x[k], sites_.y[k]} - me_;
      const LaneMask is_apart = dot(q, q) > 1e-20F;
      const Vec<Lanes, 2> p = masked(is_apart, 1.0F / dot(q, q)) * q;
      apart = incremented(apart, is_apart);
      for (int d = 0; d < 2; ++d) p[d].store(inverted_[d][k]);
      const Lanes along[] = {p[0], mul_add(p[1], Lanes(1.7F), p[0]),
                             mul_add(p[1], Lanes(1.7F), -p[0])};
      for (int axis = 0; axis < kAxes; ++axis) {
        // Its last digits give way to the site's number.
        const Lanes marked = from_bits((to_bits(along[axis]) & ~(kMostSites - 1)) ^ k);
        outermost[axis] = greater(outermost[axis], marked);
        outermost[kAxes + axis] = lesser(outermost[kAxes + axis], marked);
      }
    }
    Vec<Lanes, 2> corners[2 * kAxes];
    Lanes size;
    for (int k = 0; k < 2 * kAxes; ++k) {
      const UintLanes at = (to_bits(outermost[k]) & (kMostSites - 1)) * kLanes + lane_numbers();
      corners[k] = {gathered(inverted_[0][0], at), gathered(inverted_[1][0], at)};
      size = greater(size, absolute(corners[k][0]) + absolute(corners[k][1]));
    }
    Vec<Lanes, 2> inward[2 * kAxes];
    Lanes offset[2 * kAxes];
    for (int k = 0; k < 2 * kAxes; ++k) {
      const Vec<Lanes, 2> side = corners[(k + 1) % (2 * kAxes)] - corners[k];
      const Lanes length = absolute(side[0]) + absolute(side[1]);
      inward[k] = {-side[1], side[0]};
      offset[k] =
          select(length > 0.0F, -dot(inward[k], corners[k]) - 1e-5F * size * length, Lanes(1.0F));
    }
    std::uint32_t kept = 0;
    for (std::uint32_t k = 0; k < sites_.count; ++k) {
      const Vec<Lanes, 2> p = {Lanes::load(inverted_[0][k]), Lanes::load(inverted_[1][k])};
      Lanes depth = kInfinity;
      for (int side = 0; side < 2 * kAxes; ++side)
        depth = lesser(
            depth, mul_add(inward[side][0], p[0], mul_add(inward[side][1], p[1], offset[side])));
      sites_.x[kept] = sites_.x[k];
      sites_.y[kept] = sites_.y[k];
      sites_.edge[kept] = sites_.edge[k];
      kept += any(depth <= 0.0F) ? 1 : 0;
    }
    const LaneMask is_alone = apart == sites_.count - 1;
    sites_.count = kept;
    return is_alone;
  }

  /// Returns the lanes that have come round beyond doubt.
  LaneMask turn_round(LaneMask sure) {
    Race nearest;
    for (std::uint32_t k = 0; k < sites_.count; ++k) {
      const Vec<Lanes, 2> q = Vec<Lanes, 2>{sites_.x[k], sites_.y[k]} - me_;
      const LaneMask is_there = q[0] == 0.0F && q[1] == 0.0F;
      nearest.enter(select(is_there, Lanes(kInfinity), dot(q, q)), k);
    }
    sure = sure && nearest.second < 1e20F && nearest.second > nearest.least * (1 + 1e-5F);
    LaneMask turning = sure;
    UintLanes now = nearest.site;
    turns_ = 0U;
    for (std::uint32_t turn = 0; turn < kMostTurns && any(turning); ++turn) {
      gathered(sites_.edge, now).store(found_[turn]);
      turns_ = incremented(turns_, turning);
      const Vec<Lanes, 2> a = {gathered(sites_.x, now), gathered(sites_.y, now)};
      const Race next = next_after(a);
      // Each angle is right to about 1e-6.
      const Lanes steepness = mul_add(next.least, next.least, 1.0F);
      const LaneMask clear = steepness < 1e6F && next.second - next.least > 2e-5F * steepness &&
                             holds_circle(a - me_, next.least, steepness);
      sure = sure && (clear || !turning);
      turning = turning && clear && next.site != nearest.site;
      now = next.site;
    }
    return sure && !turning;
  }

  [[nodiscard]] KELPIE_INLINE Race next_after(const Vec<Lanes, 2>& a) const {
    Race race;
    for (std::uint32_t k = 0; k < sites_.count; ++k) {
      const Vec<Lanes, 2> site = {sites_.x[k], sites_.y[k]};
      const Vec<Lanes, 2> q = site - me_;
      const Vec<Lanes, 2> r = site - a;
      const Lanes left = mul_add(q[0], r[1], -q[1] * r[0]);
      race.enter(select(left > 0.0F, dot(q, r) / left, Lanes(kInfinity)), k);
    }
    return race;
  }

  /// Whether the box has all of a triangle's circle.
  [[nodiscard]] KELPIE_INLINE LaneMask holds_circle(const Vec<Lanes, 2>& a, Lanes cotangent,
                                                    Lanes steepness) const {
    const Vec<Lanes, 2> centre = Lanes(0.5F) * (a + cotangent * Vec<Lanes, 2>{-a[1], a[0]});
    const Lanes radius = 0.505F * square_root(dot(a, a) * steepness);
    return centre[0] + radius < sites_.high[0] - me_[0] &&
           centre[0] - radius > sites_.low[0] - me_[0] &&
           centre[1] + radius < sites_.high[1] - me_[1] &&
           centre[1] - radius > sites_.low[1] - me_[1];
  }

  void store(std::uint32_t first, std::uint32_t lanes) const {
    const Spilled<std::uint32_t> turns(turns_);
    std::uint32_t edges = 0;
    for (std::uint32_t rest = lanes; rest != 0; rest &= rest - 1)
      edges += turns.lane[lowest_bit(rest)];
    for (std::uint32_t at = atomic_add(lists_.used, edges); lanes != 0; lanes &= lanes - 1) {
      const int lane = lowest_bit(lanes);
      const std::uint32_t size = lists_.open(tree_.place[first + lane], at, turns.lane[lane]);
      for (std::uint32_t k = 0; k < size; ++k) lists_.edges[at++] = found_[k][lane];
    }
  }

  Vec<Lanes, 2> me_;
  UintLanes turns_;
  const Tree& tree_;
  const VoronoiLists& lists_;
  NearbySites sites_;
  float inverted_[2][kMostSites][kLanes];
  std::uint32_t found_[kMostTurns][kLanes];
};

}  // namespace

template <Simd>
void find_voronoi(const Tree& tree, const VoronoiLists& lists, IndexRange entries) {
  Cells cells(tree, lists);
  NearbySites group;
  constexpr std::uint32_t kGroup = 4 * Tree::kLeaf;
  for (std::uint32_t start = entries.begin; start < entries.end; start += kGroup) {
    const TreeNode& box =
        tree.nodes[tree.first_leaf < 4 ? 1 : (tree.first_leaf + start / Tree::kLeaf) / 4];
    // Few circles reach past this many times the spacing.
    const float margin =
        2.6F * square_root((box.high[0] - box.low[0]) * (box.high[1] - box.low[1]) / kGroup);
    for (int d = 0; d < 2; ++d) {
      group.low[d] = box.low[d] - margin;
      group.high[d] = box.high[d] + margin;
    }
    const bool has_area = margin > 0 && margin < 1e9F;
    const bool has_group = has_area && group.gather(tree, lists.period, start);
    for (std::uint32_t first = start; first < start + kGroup && first < entries.end;
         first += kLanes) {
      std::uint32_t left =
          (1U << (entries.end - first < kLanes ? entries.end - first : kLanes)) - 1;
      if (has_area) left = cells.list(first, left, margin, has_group ? &group : nullptr);
      if (has_area && left != 0) left = cells.list(first, left, 1.7F * margin, nullptr);
      for (; left != 0; left &= left - 1) list_alone(tree, lists, first + lowest_bit(left));
    }
  }
}

template void find_voronoi<Simd::KELPIE_SIMD>(const Tree&, const VoronoiLists&, IndexRange);

}  // namespace kelpie::detail
