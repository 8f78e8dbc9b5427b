#include "kernels/cpu/row_sorter.hpp"

#include <algorithm>
#include <cmath>

namespace kelpie::detail {
namespace {

constexpr std::uint32_t kShortRun = 24;
constexpr int kMostDepth = 3;
constexpr std::uint32_t kMostBins = 1U << 22U;

}  // namespace

void RowSorter::sort(std::uint32_t* agents, std::uint32_t count, const float* x,
                     const std::uint32_t* id) {
  id_ = id;
  Entry* unsorted = entries_.reserve(std::size_t{2} * count);
  Entry* sorted = unsorted + count;
  for (std::uint32_t i = 0; i < count; ++i) unsorted[i] = {x[agents[i]], agents[i]};
  sort_into(unsorted, sorted, count, 0);
  for (std::uint32_t i = 0; i < count; ++i) agents[i] = sorted[i].agent;
}

// A counting sort into bins that mostly hold one agent or none leaves little for insertion to do.
// Crowded bins, as between two distant flocks, are sorted the same way first.
void RowSorter::sort_into(Entry* from, Entry* to, std::uint32_t count, int depth) {
  float low = from[0].x;
  float high = low;
#pragma omp simd reduction(min : low) reduction(max : high)
  for (std::uint32_t i = 0; i < count; ++i) {
    low = from[i].x < low ? from[i].x : low;
    high = from[i].x > high ? from[i].x : high;
  }
  const std::uint32_t bins = std::min(2 * count, kMostBins);
  const float scale = static_cast<float>(bins - 1) / (high - low);
  if (count <= kShortRun / 2 || depth == kMostDepth || !std::isnormal(scale)) {
    std::copy_n(from, count, to);
    std::sort(to, to + count, [this](const Entry& a, const Entry& b) { return before(a, b); });
    return;
  }
  const auto bin_of = [=](const Entry& entry) { return static_cast<int>((entry.x - low) * scale); };

  std::uint32_t* start = bin_starts_.reserve(bins);
  std::fill_n(start, bins, 0);
  for (std::uint32_t i = 0; i < count; ++i) ++start[bin_of(from[i])];
  std::uint32_t total = 0;
  std::uint32_t all_sizes = 0;
  for (std::uint32_t bin = 0; bin < bins; ++bin) {
    const std::uint32_t size = start[bin];
    start[bin] = total;
    total += size;
    all_sizes |= size;
  }
  for (std::uint32_t i = 0; i < count; ++i) to[start[bin_of(from[i])]++] = from[i];

  for (std::uint32_t first = 0, end = 0; all_sizes > kShortRun && first < count; first = end) {
    while (end < count && bin_of(to[end]) == bin_of(to[first])) ++end;
    if (end - first <= kShortRun) continue;
    std::copy(to + first, to + end, from + first);
    sort_into(from + first, to + first, end - first, depth + 1);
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
