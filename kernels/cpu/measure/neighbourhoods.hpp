#pragma once

#include "kernels/common/measure/neighbourhoods.hpp"
#include "kernels/cpu/search/vicinity.hpp"

namespace kelpie::detail {

/// One thread's task: a range of the sorted agents that `vicinity` is attached to.
struct NeighbourTask {
  int dimensions;
  IndexRange places;
  Vicinity* vicinity;
};

template <Simd>
void find_neighbours(const NeighbourTask& task, const Neighbourhoods& neighbourhoods);
/// `totals` is the thread's own.
template <Simd>
void count_pairs(const NeighbourTask& task, PairBins bins, Wide* totals);
/// The task's places are entries of the tree.
template <Simd>
void find_lonely(const NeighbourTask& task, const Neighbourhoods& neighbourhoods,
                 const TreeQuery<1>& query);

}  // namespace kelpie::detail
