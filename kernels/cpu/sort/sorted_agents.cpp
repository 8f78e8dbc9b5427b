#include "kernels/cpu/sort/sorted_agents.hpp"

#include <omp.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include "kernels/common/atomics.hpp"
#include "kernels/cpu/sort/transpose.hpp"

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

/// Visits a range at four places in turn. Consecutive slots mostly share a bucket, and in order
/// each would wait for the one before to update its counter.
template <class Visit>
void interleaved(IndexRange range, Visit visit) {
  constexpr std::size_t kParts = 4;
  const std::size_t part = (range.end - range.begin) / kParts;
  for (std::size_t i = range.begin; i < range.begin + part; ++i) {
    for (std::size_t k = 0; k < kParts; ++k) visit(i + k * part);
  }
  for (std::size_t i = range.begin + kParts * part; i < range.end; ++i) visit(i);
}

}  // namespace

SortedAgents::SortedAgents(const Grid& grid, int dimensions, int properties, std::uint32_t capacity,
                           int threads)
    : grid_(grid),
      dimensions_(dimensions),
      rows_(grid, dimensions, capacity),
      slot_agents_(capacity),
      slot_buckets_(capacity),
      store_(dimensions, properties, capacity),
      slots_{slot_agents_.data(), slot_buckets_.data(), store_.spare_properties()},
      columns_(store_.view()),
      source_(capacity),
      bucket_start_(rows_.buckets + 2),
      next_place_(threads, std::vector<std::uint32_t>(rows_.buckets + 1)),
      sorters_(threads) {}

void SortedAgents::vacate(IndexRange slots) const {
  for (std::uint32_t slot = slots.begin; slot < slots.end; ++slot) {
    slots_.agent[slot].id = kNoAgent;
    slots_.bucket[slot] = rows_.buckets;
  }
}

void SortedAgents::sort(std::uint32_t slots) {
  group_by_bucket(slots);
  // Each task takes the buckets that start in its share of the agents.
  const std::uint32_t share =
      std::clamp<std::uint32_t>(count_ / omp_get_num_threads() / 2, 1, 16384);
  RowSorter& sorter = sorters_[omp_get_thread_num()];
#pragma omp for schedule(dynamic)
  for (std::uint32_t first = 0; first < count_; first += share) {
    const std::uint32_t end = std::min(first + share, count_);
    for (auto start = std::lower_bound(bucket_start_.begin(), bucket_start_.end(), first);
         *start < end; ++start) {
      try {
        if (start[1] > start[0]) sort_bucket({start[0], start[1]}, end, sorter);
      } catch (const std::bad_alloc&) {
        atomic_store(&sort_failed_, 1);
      }
    }
  }
}

void SortedAgents::group_by_bucket(std::uint32_t slots) {
  const std::size_t thread = omp_get_thread_num();
  const std::size_t threads = omp_get_num_threads();
  const IndexRange mine = {static_cast<std::uint32_t>(slots * thread / threads),
                           static_cast<std::uint32_t>(slots * (thread + 1) / threads)};
  const std::uint32_t buckets = rows_.buckets + 1;
  const std::uint32_t* bucket = slots_.bucket;
  std::uint32_t* next = next_place_[thread].data();
  std::uint32_t* source = source_.data();

  std::fill_n(next, buckets, 0);
  interleaved(mine, [=](std::size_t i) { ++next[bucket[i]]; });
#pragma omp barrier
#pragma omp for schedule(static)
  for (std::uint32_t b = 0; b < buckets; ++b) {
    std::uint32_t size = 0;
    for (std::size_t t = 0; t < threads; ++t) size += std::exchange(next_place_[t][b], size);
    bucket_start_[b + 1] = size;
  }
#pragma omp single
  {
    count_ =
        std::partial_sum(bucket_start_.begin(), bucket_start_.end(), bucket_start_.begin())[-2];
    sort_failed_ = 0;
  }

  for (std::uint32_t b = 0; b < buckets; ++b) next[b] += bucket_start_[b];
  interleaved(mine, [=](std::size_t i) { source[next[bucket[i]]++] = i; });
#pragma omp barrier
}

bool SortedAgents::in_one_row(const std::uint32_t* first, const std::uint32_t* end) const {
  AgentRecord low = slots_.agent[*first];
  AgentRecord high = low;
  for (; first != end; ++first) {
    for (const int d : {1, 2}) {
      low.position[d] = lesser(low.position[d], slots_.agent[*first].position[d]);
      high.position[d] = greater(high.position[d], slots_.agent[*first].position[d]);
    }
  }
  return row_of(low) == row_of(high);
}

void SortedAgents::sort_bucket(IndexRange bucket, std::uint32_t own_end, RowSorter& sorter) {
  std::uint32_t* const end = source_.data() + bucket.end;
  const AgentRecord* agents = slots_.agent;
  int rows_split_off = 0;
  for (std::uint32_t* first = source_.data() + bucket.begin; first != end;) {
    std::uint32_t* last = end;
    if (!rows_.one_row_per_bucket() && !in_one_row(first, end)) {
      const auto by_row = [&](std::uint32_t a, std::uint32_t b) {
        return row_of(agents[a]) < row_of(agents[b]);
      };
      // A bucket seldom holds more than a row or two, which are quicker to split off than to sort.
      constexpr int kFewRows = 3;
      if (rows_split_off == kFewRows) std::sort(first, end, by_row);
      if (rows_split_off++ >= kFewRows) {
        last = std::upper_bound(first, end, *first, by_row);
      } else {
        const Row least = row_of(agents[*std::min_element(first, end, by_row)]);
        last = std::partition(first, end, [&](auto i) { return row_of(agents[i]) == least; });
      }
    }
    const bool has_next = last - first <= source_.data() + own_end - last;
    sorter.sort(first, last - first, agents, has_next ? last : first);
    first = last;
  }
  const std::uint32_t* source = source_.data();
  for (int k = 0; k < slots_.properties.count; ++k) {
    const float* from = slots_.properties[k];
    float* to = columns_.properties[k];
#pragma GCC unroll 4
    for (std::size_t i = bucket.begin; i < bucket.end; ++i) to[i] = from[source[i]];
  }
  if (dimensions_ == 2)
    return gather_columns<2>(agents, source_.data(), columns_, bucket.begin, bucket.end);
  gather_columns<3>(agents, source_.data(), columns_, bucket.begin, bucket.end);
}

IndexRange SortedAgents::row(int y, int z) const {
  const Row wanted = {z, y};
  const std::uint32_t b = rows_.bucket_of(wanted);
  const IndexRange bucket = {bucket_start_[b], bucket_start_[b + 1]};
  if (rows_.one_row_per_bucket() || bucket.begin == bucket.end) return bucket;
  if (row_at(bucket.begin) == wanted && row_at(bucket.end - 1) == wanted) {
    return bucket;
  }
  const std::uint32_t begin =
      first_not(bucket, [&](std::uint32_t i) { return row_at(i) < wanted; });
  return {begin,
          first_not({begin, bucket.end}, [&](std::uint32_t i) { return row_at(i) == wanted; })};
}

IndexRange SortedAgents::row_around(std::uint32_t place) const {
  const Row around = row_at(place);
  return row(around.y, around.z);
}

double SortedAgents::candidates_of(const Search& search) const {
  const std::size_t samples = std::min<std::size_t>(count_, 32);
  const float* x = columns_.position[0];
  double in_own_row = 0;
  for (std::size_t k = 0; k < samples; ++k) {
    const std::uint32_t place = count_ * (2 * k + 1) / (2 * samples);
    const IndexRange own = row_around(place);
    const float reach = search.folded_period[0] > 0 ? kInfinity : search.safe_reach;
    const auto near = std::upper_bound(x + own.begin, x + own.end, x[place] + reach) -
                      std::lower_bound(x + own.begin, x + own.end, x[place] - reach);
    in_own_row += static_cast<double>(near) / static_cast<double>(samples);
  }
  return in_own_row * search.cells_spanned(grid_.axis[1]) * search.cells_spanned(grid_.axis[2]);
}

}  // namespace kelpie::detail
