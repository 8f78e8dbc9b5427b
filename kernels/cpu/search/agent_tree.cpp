#include "kernels/cpu/search/agent_tree.hpp"

#include <algorithm>
#include <bit>
#include <numeric>
#include <utility>

namespace kelpie::detail {

void AgentTree::make_room(std::uint32_t count) {
  const std::uint32_t leaves = Tree::leaves_for(count);
  const std::size_t entries = std::size_t{leaves} * Tree::kLeaf;
  for (int copy = 0; copy < 2; ++copy) {
    keys_[copy].reserve(count);
    places_[copy].reserve(count);
  }
  tree_ = {keys_[0].data(),
           {positions_[0].reserve(entries), positions_[1].reserve(entries),
            positions_[2].reserve(entries)},
           ids_.reserve(entries),
           entry_places_.reserve(entries),
           nodes_.reserve(std::size_t{2} * leaves),
           leaves,
           count};
}

// A radix sort from the highest bit in which the keys differ, so a clump costs no extra passes.
void AgentTree::sort(IndexRange range, int from) {
  const Wide* keys = keys_[from].data();
  const std::uint32_t* places = places_[from].data();
  const std::uint32_t count = range.end - range.begin;
  Wide differences = 0;
  for (std::size_t i = range.begin; count > 24 && i < range.end; ++i)
    differences |= keys[i] ^ keys[range.begin];
  if (differences == 0) {
    Wide* const sorted = keys_[0].data();
    for (std::size_t i = range.begin; i < range.end; ++i) {
      const Wide key = keys[i];
      const std::uint32_t place = places[i];
      std::size_t at = i;
      for (; at > range.begin && sorted[at - 1] > key; --at) {
        sorted[at] = sorted[at - 1];
        places_[0][at] = places_[0][at - 1];
      }
      sorted[at] = key;
      places_[0][at] = place;
    }
    return;
  }
  constexpr int kMostBits = 11;
  const int bits = std::min<int>(std::bit_width(count), kMostBits);
  const int shift = std::max<int>(static_cast<int>(std::bit_width(differences)) - bits, 0);
  const std::uint32_t digits = 1U << bits;
  std::uint32_t next[1U << kMostBits];
  std::fill_n(next, digits, 0);
  for (std::size_t i = range.begin; i < range.end; ++i) ++next[(keys[i] >> shift) & (digits - 1)];
  std::exclusive_scan(next, next + digits, next, range.begin);
  for (std::size_t i = range.begin; i < range.end; ++i) {
    const std::uint32_t at = next[(keys[i] >> shift) & (digits - 1)]++;
    keys_[1 - from][at] = keys[i];
    places_[1 - from][at] = places[i];
  }
  // Short parts are finished together, as far as they make a short range.
  for (std::uint32_t digit = 0, begin = range.begin; digit < digits; ++digit) {
    if (digit + 1 < digits && next[digit + 1] - begin <= 24) continue;
    const IndexRange part = {std::exchange(begin, next[digit]), next[digit]};
    if (part.end - part.begin < 256) {
      sort(part, 1 - from);
      continue;
    }
#pragma omp task firstprivate(part, from)
    sort(part, 1 - from);
  }
}

void AgentTree::build(const SortedAgents& agents, const Space& space, Simd simd) {
  const std::uint32_t count = agents.count();
#pragma omp single
  make_room(count);
  constexpr std::uint32_t kShare = 1024;
#pragma omp for schedule(static)
  for (std::uint32_t first = 0; first < count; first += kShare) {
    const IndexRange places = {first, std::min(first + kShare, count)};
    with_simd(simd, [&]<Simd kSimd>() {
      find_curve_keys<kSimd>(agents.columns(), places, space, keys_[0].data());
    });
    std::iota(&places_[0][places.begin], &places_[0][places.end], places.begin);
  }
#pragma omp single
  sort({0, count}, 0);
  const AgentArrays<1> arrays = agents.columns().arrays();
#pragma omp for schedule(static, 256)
  for (std::uint32_t leaf = 0; leaf < tree_.first_leaf; ++leaf)
    tree_.make_leaf(leaf, places_[0].data(), count, arrays, space.dimensions);
#pragma omp single
  for (std::size_t node = tree_.first_leaf - 1; node > 0; --node) tree_.join(node);
}

}  // namespace kelpie::detail
