// A tree of boxes over one species, whose leaves are runs of agents along a Hilbert curve. It only
// speeds a search up: what is found does not depend on its shape.
#pragma once

#include "kernels/common/agent_record.hpp"
#include "kernels/common/atomics.hpp"

namespace kelpie::detail {

struct TreeNode {
  float low[3];
  float high[3];
  std::uint32_t least_id;  ///< Ties go to the lower id, so this rules out equally far boxes.
  std::uint32_t padding;
};

struct Tree {
  static constexpr std::uint32_t kLeaf = 8;

  /// Entries are in order of key, and fill whole leaves. An unused one has no agent and no place.
  const Wide* key;
  float* position[3];
  std::uint32_t* id;
  std::uint32_t* place;
  /// Node 1 is the root, and those of node i are 2i and 2i + 1. The leaves follow the others.
  TreeNode* nodes;
  std::uint32_t first_leaf;  ///< A power of two.
  std::uint32_t keys;

  [[nodiscard]] KELPIE_INLINE static std::uint32_t leaves_for(std::size_t agents) {
    std::uint32_t leaves = 1;
    while (std::size_t{leaves} * kLeaf < agents) leaves *= 2;
    return leaves;
  }

  /// Fills a leaf from the places of the first `count` entries.
  template <class Arrays>
  KELPIE_INLINE void make_leaf(std::uint32_t leaf, const std::uint32_t* places, std::uint32_t count,
                               const Arrays& agents, int dimensions) const {
    TreeNode box = {
        {kInfinity, kInfinity, kInfinity}, {-kInfinity, -kInfinity, -kInfinity}, kNoAgent, 0};
    for (std::uint32_t i = leaf * kLeaf; i < (leaf + 1) * kLeaf; ++i) {
      const bool used = i < count;
      const std::uint32_t from = place[i] = used ? places[i] : kNoAgent;
      id[i] = used ? agents.id_at(from) : kNoAgent;
      box.least_id = id[i] < box.least_id ? id[i] : box.least_id;
      for (int d = 0; d < 3 && d < dimensions; ++d) {
        const float x = position[d][i] = used ? agents.coordinate_at(from, d) : kInfinity;
        if (!used) continue;
        box.low[d] = lesser(box.low[d], x);
        box.high[d] = greater(box.high[d], x);
      }
    }
    nodes[first_leaf + leaf] = box;
  }

  KELPIE_INLINE void join(std::size_t node) const {
    TreeNode box = nodes[2 * node];
    const TreeNode& other = nodes[2 * node + 1];
    for (int d = 0; d < 3; ++d) {
      box.low[d] = lesser(box.low[d], other.low[d]);
      box.high[d] = greater(box.high[d], other.high[d]);
    }
    box.least_id = other.least_id < box.least_id ? other.least_id : box.least_id;
    nodes[node] = box;
  }

  /// The leaf where a key belongs.
  [[nodiscard]] KELPIE_INLINE std::uint32_t leaf_near(Wide wanted) const {
    std::uint32_t at = 0;
    for (std::uint32_t step = first_leaf / 2; step > 0; step /= 2) {
      const std::uint32_t entry = (at + step) * kLeaf;
      if (entry < keys && key[entry] <= wanted) at += step;
    }
    return at;
  }

  /// Visits the first entry of each leaf that may matter: those under `start`, and then outward.
  /// `gap(box)` is negative for a box that cannot, and else orders it.
  template <class Gap, class Visit>
  KELPIE_INLINE void walk(std::uint32_t start, Gap gap, Visit visit) const {
    std::uint32_t waiting[32];
    KELPIE_KEEP_LOOP
    for (std::uint32_t covered = 2 * start, next = start; covered > 1;
         covered /= 2, next = covered ^ 1U) {
      int depth = 0;
      waiting[depth++] = next;
      KELPIE_KEEP_LOOP
      while (depth > 0) {
        std::uint32_t node = waiting[--depth];
        bool matters = gap(nodes[node]) >= 0;
        KELPIE_KEEP_LOOP
        while (matters && node < first_leaf) {
          const auto left = gap(nodes[2 * std::size_t{node}]);
          const auto right = gap(nodes[2 * std::size_t{node} + 1]);
          node = 2 * node + (left < 0 || (right >= 0 && right < left) ? 1 : 0);
          if (left >= 0 && right >= 0) waiting[depth++] = node ^ 1U;
          matters = left >= 0 || right >= 0;
        }
        if (matters) visit((node - first_leaf) * kLeaf);
      }
    }
  }
};

/// Where a position lies on a Hilbert curve through a cube. A box that does not wrap has nested
/// cubes, each four times as wide as the last, so strays cost the flock none of its resolution.
template <class Real, int D>
struct CurvePoint {
  static constexpr int kBits = 19;

  UintOf<Real> cube;
  UintOf<Real> digits[D];

  KELPIE_INLINE CurvePoint(const Vec<Real, D>& position, const Space& space) {
    using Uint = UintOf<Real>;
    const bool boxed = space.wraps(0) && space.wraps(1) && space.wraps(D - 1);
    Real half = 0x1p-60F;
    for (int d = 0; d < D; ++d)
      half = greater(half, space.wraps(d) ? Real(space.size[d] / 2) : absolute(position[d]));
    if (!boxed) half = from_bits((to_bits(half) & 0x7f000000U) ^ 0x00ffffffU);
    cube = (to_bits(half) >> 24) & 127U;
    const Real scale = static_cast<float>(1U << (kBits - 1)) / half;
    for (int d = 0; d < D; ++d) {
      const Real cell = mul_add(position[d], scale, static_cast<float>(1U << (kBits - 1)));
      digits[d] = to_integer(lesser(greater(cell, Real(0.0F)), Real((1U << kBits) - 1.0F)));
    }
    // After John Skilling, "Programming the Hilbert curve".
    for (std::uint32_t bit = 1U << (kBits - 1); bit > 1; bit /= 2) {
      for (int d = 0; d < D; ++d) {
        const auto swaps = (digits[d] & bit) == 0U;
        const Uint differences = (digits[0] ^ digits[d]) & (bit - 1);
        digits[0] = digits[0] ^ select(swaps, differences, Uint(bit - 1));
        if (d > 0) digits[d] = digits[d] ^ select(swaps, differences, Uint(0U));
      }
    }
    for (int d = 1; d < D; ++d) digits[d] = digits[d] ^ digits[d - 1];
    Uint parity = digits[D - 1] >> 1;
    for (int by = 1; by < kBits; by *= 2) parity = parity ^ (parity >> by);
    for (int d = 0; d < D; ++d) digits[d] = digits[d] ^ parity;
  }
};

/// The cube, and then the bits of the digits in turn.
KELPIE_INLINE Wide curve_key(std::uint32_t cube, std::uint32_t first, std::uint32_t second,
                             std::uint32_t third) {
  const auto spread = [](Wide x) {
    x = (x | x << 32U) & 0x1f00000000ffffULL;
    x = (x | x << 16U) & 0x1f0000ff0000ffULL;
    x = (x | x << 8U) & 0x100f00f00f00f00fULL;
    x = (x | x << 4U) & 0x10c30c30c30c30c3ULL;
    return (x | x << 2U) & 0x1249249249249249ULL;
  };
  return Wide{cube} << 57U | spread(first) << 2U | spread(second) << 1U | spread(third);
}

}  // namespace kelpie::detail
