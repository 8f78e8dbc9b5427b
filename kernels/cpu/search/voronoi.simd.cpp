// Turns round a batch of agents at once, in float, among the sites near their box. An agent for
// which rounding or a farther site could matter is left to VoronoiCell, whose lists these equal.
#include "kernels/cpu/lanes.hpp"
// That comes first, for the sake of its lanes.
#include "kernels/common/search/voronoi_cell.hpp"
#include "kernels/cpu/search/voronoi.hpp"

namespace kelpie::detail {
namespace {

constexpr std::uint32_t kMostSites = 1024;
constexpr std::uint32_t kMostTurns = 14;

__attribute__((flatten, noinline)) void list_alone(const Tree& tree, const VoronoiLists& lists,
                                                   std::uint32_t entry) {
  VoronoiCell(tree, lists, entry).list();
}

class Cells {
 public:
  KELPIE_INLINE Cells(const Tree& tree, const VoronoiLists& lists) : tree_(tree), lists_(lists) {}

  /// Takes and returns a bit for each lane that has yet to be listed.
  __attribute__((flatten)) std::uint32_t list(std::uint32_t first, std::uint32_t wanted,
                                              float margin) {
    const LaneMask in_use = (UintLanes(wanted) & UintLanes::load(kBits)) != 0U;
    for (int d = 0; d < 2; ++d) {
      const float* own = tree_.position[d] + first;
      float lanes[kLanes];
      for (std::uint32_t k = 0; k < kLanes; ++k)
        lanes[k] = own[(wanted >> k & 1U) != 0 ? k : lowest_bit(wanted)];
      me_[d] = Lanes::load(lanes);
      low_[d] = me_[d].least() - margin;
      high_[d] = me_[d].most() + margin;
    }
    if (!gather(first)) return wanted;
    const std::uint32_t sure = turn_round(in_use).bits();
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

  /// A box across a periodic face is moved by half the period, which is exact so near the face.
  bool gather(std::uint32_t first) {
    int across[2] = {};
    for (int d = 0; d < 2; ++d) {
      const float half = lists_.period[d] / 2;
      if (half == 0 || (low_[d] > -half && high_[d] < half)) continue;
      across[d] = high_[d] >= half ? 1 : -1;
      const bool is_near = across[d] > 0 ? low_[d] > half / 2 && high_[d] < 1.49F * half
                                         : high_[d] < -half / 2 && low_[d] > -1.49F * half;
      if (!is_near) return false;
      const float by = static_cast<float>(across[d]) * half;
      me_[d] -= by;
      low_[d] -= by;
      high_[d] -= by;
    }
    sites_ = 0;
    for (int image = 0; image < 4; ++image) {
      if ((image % 2 == 1 && across[0] == 0) || (image >= 2 && across[1] == 0)) continue;
      const int images[2] = {image % 2 * across[0], image / 2 * across[1]};
      float shift[2];
      for (int d = 0; d < 2; ++d)
        shift[d] = static_cast<float>(2 * images[d] - across[d]) * lists_.period[d] / 2;
      const auto meets = [&](const TreeNode& box) {
        const bool apart = (box.low[0] + shift[0] > high_[0]) | (box.high[0] + shift[0] < low_[0]) |
                           (box.low[1] + shift[1] > high_[1]) | (box.high[1] + shift[1] < low_[1]);
        return apart || sites_ > kMostSites ? -1 : 0;
      };
      tree_.walk(image == 0 ? tree_.first_leaf + first / Tree::kLeaf : 1, meets,
                 [&](std::uint32_t leaf) {
                   for (std::uint32_t k = leaf; k < leaf + Tree::kLeaf; ++k) {
                     const float x = x_[sites_] = tree_.position[0][k] + shift[0];
                     const float y = y_[sites_] = tree_.position[1][k] + shift[1];
                     edge_[sites_] = VoronoiLists::edge(tree_.place[k], images[0], images[1]);
                     sites_ += static_cast<std::uint32_t>((x >= low_[0]) & (x <= high_[0]) &
                                                          (y >= low_[1]) & (y <= high_[1]));
                   }
                 });
    }
    return sites_ <= kMostSites;
  }

  /// Returns the lanes that have come round beyond doubt.
  LaneMask turn_round(LaneMask sure) {
    Race nearest;
    Lanes at_own_point;
    for (std::uint32_t k = 0; k < sites_; ++k) {
      const Vec<Lanes, 2> q = Vec<Lanes, 2>{x_[k], y_[k]} - me_;
      const LaneMask is_there = q[0] == 0.0F && q[1] == 0.0F;
      at_own_point += masked(is_there, Lanes(1.0F));
      nearest.enter(select(is_there, Lanes(kInfinity), dot(q, q)), k);
    }
    sure = sure && at_own_point == 1.0F && nearest.least > 1e-20F && nearest.second < 1e20F &&
           nearest.second > nearest.least * (1 + 1e-5F);
    LaneMask turning = sure;
    UintLanes now = nearest.site;
    turns_ = 0U;
    for (std::uint32_t turn = 0; turn < kMostTurns && any(turning); ++turn) {
      gathered(edge_, now).store(found_[turn]);
      turns_ = incremented(turns_, turning);
      const Vec<Lanes, 2> a = {gathered(x_, now), gathered(y_, now)};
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
    for (std::uint32_t k = 0; k < sites_; ++k) {
      const Vec<Lanes, 2> site = {x_[k], y_[k]};
      const Vec<Lanes, 2> q = site - me_;
      const Vec<Lanes, 2> r = site - a;
      const Lanes left = q[0] * r[1] - q[1] * r[0];
      race.enter(select(left > 0.0F, (q[0] * r[0] + q[1] * r[1]) / left, Lanes(kInfinity)), k);
    }
    return race;
  }

  /// Whether the box has all of a triangle's circle.
  [[nodiscard]] KELPIE_INLINE LaneMask holds_circle(const Vec<Lanes, 2>& a, Lanes cotangent,
                                                    Lanes steepness) const {
    const Vec<Lanes, 2> centre = Lanes(0.5F) * (a + cotangent * Vec<Lanes, 2>{-a[1], a[0]});
    const Lanes radius = 0.505F * square_root(dot(a, a) * steepness);
    return centre[0] + radius < high_[0] - me_[0] && centre[0] - radius > low_[0] - me_[0] &&
           centre[1] + radius < high_[1] - me_[1] && centre[1] - radius > low_[1] - me_[1];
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
  float low_[2] = {};
  float high_[2] = {};
  std::uint32_t sites_ = 0;
  float x_[kMostSites + Tree::kLeaf + 1] = {};
  float y_[kMostSites + Tree::kLeaf + 1] = {};
  std::uint32_t edge_[kMostSites + Tree::kLeaf + 1] = {};
  std::uint32_t found_[kMostTurns][kLanes] = {};
};

}  // namespace

template <Simd>
void find_voronoi(const Tree& tree, const VoronoiLists& lists, IndexRange entries) {
  Cells cells(tree, lists);
  for (std::uint32_t first = entries.begin; first < entries.end; first += kLanes) {
    const std::uint32_t count = entries.end - first < kLanes ? entries.end - first : kLanes;
    std::uint32_t left = (1U << count) - 1;
    // The box of four leaves tells the spacing. Few circles reach past 2.5 times that.
    const TreeNode& box =
        tree.nodes[(tree.first_leaf + first / Tree::kLeaf) / 4 | (tree.first_leaf < 4 ? 1U : 0U)];
    float margin = 2.5F * square_root((box.high[0] - box.low[0]) * (box.high[1] - box.low[1]) /
                                      (4 * Tree::kLeaf));
    for (int attempt = 0; attempt < 2 && left != 0 && margin < 1e9F; ++attempt, margin *= 2)
      left = cells.list(first, left, margin);
    for (; left != 0; left &= left - 1) list_alone(tree, lists, first + lowest_bit(left));
  }
}

template void find_voronoi<Simd::KELPIE_SIMD>(const Tree&, const VoronoiLists&, IndexRange);

}  // namespace kelpie::detail
