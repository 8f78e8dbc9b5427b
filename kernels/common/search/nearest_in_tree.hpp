// Any number of one agent's nearest, of those that pass a test. This runs inside the step, so the
// test may use all that the step knows.
#pragma once

#include "kernels/common/search/nearest_lists.hpp"
#include "kernels/common/search/tree.hpp"

namespace kelpie::detail {

struct Ranked {
  std::uint32_t rows;
  float key;
  std::uint32_t id;
  std::uint32_t place;

  [[nodiscard]] KELPIE_INLINE bool before(const Ranked& other) const {
    const auto bit = [](bool holds) { return static_cast<int>(holds); };
    // Without branches, which would be hard to predict.
    const int by_key = bit(key < other.key) | (bit(key == other.key) & bit(id < other.id));
    return (bit(rows < other.rows) | (bit(rows == other.rows) & by_key)) != 0;
  }
};

/// What one thread searches in: a heap, and a list for each of its lanes, all of `most` entries.
struct SearchRoom {
  Ranked* heap = nullptr;
  std::uint32_t* places = nullptr;
  int most = 0;
};

/// `Real` only keeps each instruction set's copy apart.
template <class Real, int D>
class NearestInTree {
 public:
  KELPIE_INLINE NearestInTree(const Tree& tree, const Images& images, const Vec<float, D>& from,
                              Ranked* heap, int count)
      : tree_(tree), images_(images), from_(from), heap_(heap), count_(count) {
    for (int d = 0; d < D; ++d) {
      mirrored_[d] = from[d] + (from[d] < 0 ? images.period[d] : -images.period[d]);
      slack_[d] = images.period[d] * 0x1p-21F;
    }
  }

  /// `accepts(place)` is asked only about those that are near enough so far.
  template <class Accepts>
  KELPIE_INLINE void find(std::uint32_t own_id, float reach2, Accepts accepts) const {
    for (int k = 0; k < count_; ++k) heap_[k] = {0, reach2, kNoAgent, kNoAgent};
    const auto gap = [&](const TreeNode& box) {
      const float distance2 = least_distance2(box.low, box.high);
      return Ranked{0, distance2, box.least_id, 0}.before(heap_[0]) ? distance2 : -1.0F;
    };
    tree_.walk(1, gap, [&](std::uint32_t first) {
      KELPIE_KEEP_LOOP
      for (std::uint32_t near = near_in_leaf(first); near != 0; near &= near - 1) {
        const std::uint32_t entry = first + lowest_bit(near);
        const Vec<float, D> offset = images_.offset(from_, position_of(entry));
        const Ranked other = {0, dot(offset, offset), tree_.id[entry], entry};
        if (other.before(heap_[0]) && other.id != own_id && accepts(tree_.place[entry]))
          sink(0, count_, other);
      }
    });
  }

  /// In the order of the grid, or if the reach is unlimited, by x and then id.
  KELPIE_OUT_OF_LINE void list(const Grid& grid, bool by_rows, std::uint32_t* places) const {
    for (int k = 0; k < count_; ++k) {
      Ranked& one = heap_[k];
      if (one.id == kNoAgent) one.rows = ~0U;
      if (one.id == kNoAgent) continue;
      const Vec<float, D> at = position_of(one.place);
      one = {by_rows ? rows_to(grid, at) : 0, at[0], one.id, tree_.place[one.place]};
    }
    for (int k = count_ / 2; k-- > 0;) sink(k, count_, heap_[k]);
    for (int end = count_; end-- > 0;) {
      places[end] = heap_[0].place;
      sink(0, end, heap_[end]);
    }
  }

 private:
  [[nodiscard]] KELPIE_INLINE Vec<float, D> position_of(std::uint32_t entry) const {
    Vec<float, D> at;
    for (int d = 0; d < D; ++d) at[d] = tree_.position[d][entry];
    return at;
  }

  /// Nothing between the two on that axis is nearer, even after rounding.
  [[nodiscard]] KELPIE_INLINE float least_gap(int d, float low, float high) const {
    const float direct = greater(low - from_[d], from_[d] - high);
    const float across = greater(low - mirrored_[d], mirrored_[d] - high) - slack_[d];
    const float gap = lesser(direct, across);
    // A comparison with 0 would become a branch, which is hard to predict.
    return 0.5F * (gap + absolute(gap));
  }

  [[nodiscard]] KELPIE_INLINE float least_distance2(const float* low, const float* high) const {
    Vec<float, D> gaps;
    for (int d = 0; d < D; ++d) gaps[d] = least_gap(d, low[d], high[d]);
    return dot(gaps, gaps);
  }

  /// A bit for each entry that may be near enough.
  [[nodiscard]] KELPIE_INLINE std::uint32_t near_in_leaf(std::size_t first) const {
    float distance2[Tree::kLeaf] = {};
    for (int d = 0; d < D; ++d) {
      const float* x = tree_.position[d] + first;
      for (std::uint32_t k = 0; k < Tree::kLeaf; ++k)
        distance2[k] = mul_add(least_gap(d, x[k], x[k]), least_gap(d, x[k], x[k]), distance2[k]);
    }
    std::uint32_t near = 0;
    for (std::uint32_t k = 0; k < Tree::kLeaf; ++k)
      near |= static_cast<std::uint32_t>(distance2[k] <= heap_[0].key) << k;
    return near;
  }

  /// A byte for each axis: the rows from the searcher's, and along x the image.
  [[nodiscard]] KELPIE_INLINE std::uint32_t rows_to(const Grid& grid,
                                                    const Vec<float, D>& at) const {
    std::uint32_t rows = 0;
    for (int d = D - 1; d >= 0; --d) {
      const GridAxis& axis = grid.axis[d];
      const float shift = images_.folded[d] ? 0 : images_.shift(d, from_[d], at[d]);
      const int image = static_cast<int>(shift > 0) - static_cast<int>(shift < 0);
      const int apart =
          d == 0 ? image : axis.cell(at[d]) - axis.cell(from_[d]) + image * axis.cells;
      rows = rows << 8U | static_cast<std::uint32_t>(apart + 128);
    }
    return rows;
  }

  /// Puts `one` in place of an entry of a heap whose first is its last in order.
  KELPIE_INLINE void sink(int at, int size, Ranked one) const {
    for (int below = 2 * at + 1; below < size; at = below, below = 2 * at + 1) {
      if (below + 1 < size) below += static_cast<int>(heap_[below].before(heap_[below + 1]));
      if (!one.before(heap_[below])) break;
      heap_[at] = heap_[below];
    }
    heap_[at] = one;
  }

  const Tree& tree_;
  const Images& images_;
  Vec<float, D> from_;
  Vec<float, D> mirrored_;  ///< The image beyond the farther face of each axis.
  Vec<float, D> slack_;     ///< What rounding can take from an offset across it.
  Ranked* heap_;
  int count_;
};

}  // namespace kelpie::detail
