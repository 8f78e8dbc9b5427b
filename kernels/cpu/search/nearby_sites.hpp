#pragma once

#include "kernels/cpu/lanes.hpp"
// That comes first, for the sake of its lanes.
#include "kernels/common/search/tree.hpp"
#include "kernels/common/search/voronoi_lists.hpp"

namespace kelpie::detail {
inline namespace KELPIE_SIMD {

/// All of a tree's agents in a 2D box. A box across a periodic face is moved by half the period,
/// which is exact so near the face, and so are they.
struct NearbySites {
  static constexpr std::uint32_t kMost = 512;
  /// With what a last leaf and a last vector can write.
  static constexpr std::uint32_t kRoom = kMost + 32;

  float low[2];
  float high[2];
  float moved_by[2];
  std::uint32_t count;
  float x[kRoom];
  float y[kRoom];
  std::uint32_t edge[kRoom];

  /// Of its box as it is set, near that entry. False if they are too many, or the box too wide.
  __attribute__((flatten, noinline)) bool gather(const Tree& tree, const float (&period)[2],
                                                 std::uint32_t entry) {
    int across[2] = {};
    for (int d = 0; d < 2; ++d) {
      const float half = period[d] / 2;
      if (half > 0) across[d] = high[d] >= half ? 1 : low[d] <= -half ? -1 : 0;
      moved_by[d] = static_cast<float>(-across[d]) * half;
      low[d] += moved_by[d];
      high[d] += moved_by[d];
      if (across[d] != 0 && greater(-low[d], high[d]) >= 0.49F * half) return false;
    }
    count = 0;
    for (int y_image = 0; y_image <= across[1] * across[1]; ++y_image) {
      for (int x_image = 0; x_image <= across[0] * across[0]; ++x_image)
        add_image(tree, period, {x_image * across[0], y_image * across[1]}, entry);
    }
    return count < kMost;
  }

  /// Takes those of `all` that are in its box, which must be inside theirs.
  KELPIE_INLINE void sift(const NearbySites& all) {
    count = 0;
    for (std::uint32_t at = 0; at < all.count; at += kLanes) {
      const std::uint32_t bits = (holds(Lanes::load(all.x + at), Lanes::load(all.y + at)) &&
                                  LaneMask::first(all.count - at))
                                     .bits();
      copy_lanes(bits, all.x + at, x + count);
      copy_lanes(bits, all.y + at, y + count);
      copy_lanes(bits, all.edge + at, edge + count);
      count += __builtin_popcount(bits);
    }
  }

 private:
  [[nodiscard]] KELPIE_INLINE LaneMask holds(Lanes at_x, Lanes at_y) const {
    return at_x >= low[0] && at_x <= high[0] && at_y >= low[1] && at_y <= high[1];
  }

  KELPIE_INLINE void add_image(const Tree& tree, const float (&period)[2], const int (&image)[2],
                               std::uint32_t entry) {
    float shift[2];
    for (int d = 0; d < 2; ++d) shift[d] = moved_by[d] + static_cast<float>(image[d]) * period[d];
    const auto meets = [&](const TreeNode& box) {
      const float gap =
          greater(greater(box.low[0] + shift[0] - high[0], low[0] - (box.high[0] + shift[0])),
                  greater(box.low[1] + shift[1] - high[1], low[1] - (box.high[1] + shift[1])));
      return gap > 0 || count >= kMost ? -1 : 0;
    };
    const std::uint32_t before = count;
    const bool is_own = image[0] == 0 && image[1] == 0;
    tree.walk(is_own ? tree.first_leaf + entry / Tree::kLeaf : 1, meets, [&](std::uint32_t leaf) {
      for (std::uint32_t at = leaf; at < leaf + Tree::kLeaf; at += kLanes) {
        const LaneMask inside = holds(Lanes::load(tree.position[0] + at) + shift[0],
                                      Lanes::load(tree.position[1] + at) + shift[1]);
        count += list_lanes(inside.bits() & ((1U << Tree::kLeaf) - 1), at, edge + count);
      }
    });
    for (std::uint32_t k = before; k < count; ++k) {
      x[k] = tree.position[0][edge[k]] + shift[0];
      y[k] = tree.position[1][edge[k]] + shift[1];
      edge[k] = VoronoiLists::edge(tree.place[edge[k]], image[0], image[1]);
    }
  }
};

}  // namespace KELPIE_SIMD
}  // namespace kelpie::detail
