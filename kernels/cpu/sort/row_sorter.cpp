#include "kernels/cpu/sort/row_sorter.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace kelpie::detail {
namespace {

constexpr std::uint32_t kShortRun = 24;
constexpr int kMostDepth = 3;
constexpr std::size_t kMostBins = 1U << 22U;

}  // namespace

void RowSorter::sort(std::uint32_t* slots, std::uint32_t count, const AgentRecord* agents,
                     const std::uint32_t* upcoming) {
  agents_ = agents;
  upcoming_ = upcoming;
  float* x = x_.reserve(count);
  Entry* sorted = entries_.reserve(count);
#pragma GCC unroll 4
  for (std::size_t i = 0; i < count; ++i) x[i] = agents[slots[i]].position[0];
  sort_into(x, slots, sorted, count, 0);
  for (std::size_t i = 0; i < count; ++i) slots[i] = sorted[i].slot;
}

// A counting sort into bins that mostly hold one agent or none leaves little for insertion to do.
// Crowded bins, as between two distant flocks, are sorted the same way first.
void RowSorter::sort_into(float* x, std::uint32_t* slots, Entry* to, std::size_t count, int depth) {
  float low = x[0];
  float high = low;
#pragma omp simd reduction(min : low) reduction(max : high)
  for (std::size_t i = 0; i < count; ++i) {
    low = x[i] < low ? x[i] : low;
    high = x[i] > high ? x[i] : high;
  }
  const std::size_t bins = std::min(2 * count, kMostBins);
  const float scale = static_cast<float>(bins - 1) / (high - low);
  if (count <= kShortRun / 2 || depth == kMostDepth || !std::isnormal(scale)) {
    for (std::size_t i = 0; i < count; ++i) to[i] = {x[i], slots[i]};
    std::sort(to, to + count, [this](const Entry& a, const Entry& b) { return before(a, b); });
    return;
  }
  const auto bin_of = [=](float at) { return static_cast<int>((at - low) * scale); };
  std::uint32_t* bin = bins_.reserve(count);
  for (std::size_t i = 0; i < count; ++i) bin[i] = bin_of(x[i]);

  std::uint32_t* start = bin_starts_.reserve(bins);
  std::fill_n(start, bins, 0);
#pragma GCC unroll 4
  for (std::size_t i = 0; i < count; ++i) ++start[bin[i]];
  std::uint32_t all_sizes = 0;
  for (std::size_t k = 0; k < bins; ++k) all_sizes |= start[k];
  std::uint32_t total = 0;
#pragma GCC unroll 8
  for (std::size_t k = 0; k < bins; ++k) total += std::exchange(start[k], total);
#pragma GCC unroll 4
  for (std::size_t i = 0; i < count; ++i) {
    to[start[bin[i]]++] = {x[i], slots[i]};
    __builtin_prefetch(agents_ + upcoming_[i], 0, 2);
  }

  for (std::size_t first = 0, end = 0; all_sizes > kShortRun && first < count; first = end) {
    for (; end < count && bin_of(to[end].x) == bin_of(to[first].x); ++end) {
      x[end] = to[end].x;
      slots[end] = to[end].slot;
    }
    if (end - first > kShortRun)
      sort_into(x + first, slots + first, to + first, end - first, depth + 1);
  }
  insertion_sort(to, count);
}

void RowSorter::insertion_sort(Entry* entries, std::uint32_t count) const {
  for (std::uint32_t i = 1; i < count; ++i) {
    const Entry entry = entries[i];
    if (entries[i - 1].x < entry.x) continue;
    std::uint32_t at = i;
    for (; at > 0 && before(entry, entries[at - 1]); --at) entries[at] = entries[at - 1];
    entries[at] = entry;
  }
}

}  // namespace kelpie::detail
