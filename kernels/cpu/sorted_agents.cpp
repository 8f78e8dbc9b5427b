#include "kernels/cpu/sorted_agents.hpp"

#include <omp.h>

#include <algorithm>
#include <bit>
#include <numeric>
#include <utility>

namespace kelpie::detail {
namespace {

/// The first index in `range` for which `holds` is false, given that it is true only before.
template <class Predicate>
std::uint32_t first_not(IndexRange range, Predicate holds) {
  while (range.begin < range.end) {
    const std::uint32_t middle = range.begin + (range.end - range.begin) / 2;
    if (holds(middle)) {
      range.begin = middle + 1;
    } else {
      range.end = middle;
    }
  }
  return range.begin;
}

template <class T>
void gather(const T* from, const std::uint32_t* source, T* to, IndexRange range) {
  for (std::size_t i = range.begin; i < range.end; ++i) to[i] = from[source[i]];
}

/// The gather will jump about; asking for its lines before the sort hides their latency.
KELPIE_INLINE void prefetch(const Columns& from, int dimensions, const std::uint32_t* source,
                            IndexRange range) {
  constexpr std::uint32_t kPerLine = 16;
  for (std::uint32_t i = range.begin, fetched = ~0U; i < range.end; ++i) {
    if (source[i] / kPerLine == fetched) continue;
    fetched = source[i] / kPerLine;
    for (int d = 0; d < dimensions; ++d) {
      __builtin_prefetch(from.position[d] + source[i]);
      __builtin_prefetch(from.velocity[d] + source[i]);
    }
    __builtin_prefetch(from.id + source[i]);
  }
}

}  // namespace

SortedAgents::SortedAgents(const Grid& grid, int dimensions, std::uint32_t capacity, int threads)
    : grid_(grid),
      dimensions_(dimensions),
      rows_{grid.axis[1], grid.axis[2]},
      store_(dimensions, capacity),
      columns_(store_.view()),
      source_(capacity),
      sorters_(threads) {
  // A compact flock fills about count^((D-1)/D) rows.
  const double usual_rows = std::pow(capacity, (dimensions - 1.0) / dimensions);
  buckets_ = std::bit_ceil(static_cast<std::uint32_t>(4 * usual_rows) + 1);
  const auto rows = static_cast<std::uint64_t>(grid.axis[1].cells) * grid.axis[2].cells;
  one_row_per_bucket_ = rows <= buckets_;
  if (one_row_per_bucket_) {
    buckets_ = rows;
    rows_.z_stride = grid.axis[1].cells;
  } else {
    // The golden ratio spreads successive planes evenly over the table.
    rows_.mask = buckets_ - 1;
    rows_.z_stride = static_cast<std::uint32_t>(buckets_ * 0.6180339887) | 1U;
  }
  bucket_start_.resize(buckets_ + 1);
  next_place_.assign(threads, std::vector<std::uint32_t>(buckets_));
}

void SortedAgents::sort_from(const Columns& unsorted, std::uint32_t slots) {
  group_by_bucket(unsorted, slots);
  // Each task takes the buckets that start in its share of the agents.
  constexpr std::uint32_t kShare = 4096;
  RowSorter& sorter = sorters_[omp_get_thread_num()];
#pragma omp for schedule(dynamic)
  for (std::uint32_t first = 0; first < count_; first += kShare) {
    const std::uint32_t end = std::min(first + kShare, count_);
    for (auto start = std::lower_bound(bucket_start_.begin(), bucket_start_.end(), first);
         *start < end; ++start) {
      if (start[1] > start[0]) sort_bucket(unsorted, {start[0], start[1]}, sorter);
    }
  }
}

void SortedAgents::group_by_bucket(const Columns& unsorted, std::uint32_t slots) {
  const std::size_t thread = omp_get_thread_num();
  const std::size_t threads = omp_get_num_threads();
  const auto begin = static_cast<std::uint32_t>(slots * thread / threads);
  const auto end = static_cast<std::uint32_t>(slots * (thread + 1) / threads);
  std::uint32_t* next = next_place_[thread].data();
  // The sorted ids are not written until later, so their array serves meanwhile.
  std::uint32_t* bucket = columns_.id;

  const RowTable rows = rows_;
  const float* y = unsorted.position[1];
  const float* z = unsorted.position[dimensions_ - 1];

  std::fill_n(next, buckets_, 0);
#pragma omp simd
  for (std::size_t i = begin; i < end; ++i) bucket[i] = rows.bucket_of(rows.row_of(y[i], z[i]));
  for (std::size_t i = begin; i < end; ++i) {
    if (unsorted.id[i] != kNoAgent) ++next[bucket[i]];
  }
#pragma omp barrier
#pragma omp for schedule(static)
  for (std::uint32_t b = 0; b < buckets_; ++b) {
    std::uint32_t size = 0;
    for (std::size_t t = 0; t < threads; ++t) size += std::exchange(next_place_[t][b], size);
    bucket_start_[b + 1] = size;
  }
#pragma omp single
  count_ = std::partial_sum(bucket_start_.begin(), bucket_start_.end(), bucket_start_.begin())[-1];

  for (std::uint32_t b = 0; b < buckets_; ++b) next[b] += bucket_start_[b];
  for (std::uint32_t i = begin; i < end; ++i) {
    if (unsorted.id[i] != kNoAgent) source_[next[bucket[i]]++] = i;
  }
#pragma omp barrier
}

void SortedAgents::sort_bucket(const Columns& unsorted, IndexRange bucket, RowSorter& sorter) {
  std::uint32_t* const end = source_.data() + bucket.end;
  prefetch(unsorted, dimensions_, source_.data(), bucket);
  int rows_split_off = 0;
  for (std::uint32_t* first = source_.data() + bucket.begin; first != end;) {
    std::uint32_t* last = end;
    if (!one_row_per_bucket_) {
      const auto by_row = [&](std::uint32_t a, std::uint32_t b) {
        return row_of(unsorted, a) < row_of(unsorted, b);
      };
      // A bucket seldom holds more than a row or two, which are quicker to split off than to sort.
      constexpr int kFewRows = 3;
      if (rows_split_off == kFewRows) std::sort(first, end, by_row);
      if (rows_split_off++ >= kFewRows) {
        last = std::upper_bound(first, end, *first, by_row);
      } else {
        const Row least = row_of(unsorted, *std::min_element(first, end, by_row));
        last = std::partition(first, end, [&](auto i) { return row_of(unsorted, i) == least; });
      }
    }
    sorter.sort(first, last - first, unsorted.position[0], unsorted.id);
    first = last;
  }
  for (int d = 0; d < dimensions_; ++d) {
    gather(unsorted.position[d], source_.data(), columns_.position[d], bucket);
    gather(unsorted.velocity[d], source_.data(), columns_.velocity[d], bucket);
  }
  gather(unsorted.id, source_.data(), columns_.id, bucket);
}

IndexRange SortedAgents::row(int y, int z) const {
  const Row wanted = {z, y};
  const std::uint32_t b = rows_.bucket_of(wanted);
  const IndexRange bucket = {bucket_start_[b], bucket_start_[b + 1]};
  if (one_row_per_bucket_ || bucket.begin == bucket.end) return bucket;
  if (row_of(columns_, bucket.begin) == wanted && row_of(columns_, bucket.end - 1) == wanted) {
    return bucket;
  }
  const std::uint32_t begin =
      first_not(bucket, [&](std::uint32_t i) { return row_of(columns_, i) < wanted; });
  return {begin, first_not({begin, bucket.end},
                           [&](std::uint32_t i) { return row_of(columns_, i) == wanted; })};
}

IndexRange SortedAgents::row_around(std::uint32_t agent) const {
  const Row around = row_of(columns_, agent);
  return row(around.y, around.z);
}

}  // namespace kelpie::detail
