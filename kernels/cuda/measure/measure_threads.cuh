#pragma once

#include "kernels/common/measure/measure_kernels.hpp"
#include "kernels/cuda/step/species_step.cuh"

namespace kelpie::detail {

/// A block takes a block of rows. Its threads find the terms together, and one for each sum then
/// adds them in order, as a CPU does.
template <class Term>
__global__ void fold_rows(const __grid_constant__ Term term, Portion rows, double* all) {
  auto& tile = static_shared_memory<double[Term::kSums][kBlockThreads + 1]>();
  const Portion block = block_of(rows, blockIdx.x);
  double total = 0;
  for (std::size_t first = block.first; first < block.end; first += kBlockThreads) {
    double own[Term::kSums] = {};
    if (first + threadIdx.x < block.end) term(first + threadIdx.x, own);
    for (int k = 0; k < Term::kSums; ++k) tile[k][threadIdx.x] = own[k];
    __syncthreads();
    for (unsigned i = 0; threadIdx.x < Term::kSums && i < kBlockThreads; ++i)
      total = terms::combined<Term>(total, tile[threadIdx.x][i]);
    __syncthreads();
  }
  if (threadIdx.x < Term::kSums) all[blockIdx.x * Term::kSums + threadIdx.x] = total;
}

/// Lets `count(own)` add to the block's own copy of some totals, since atomics at one address wait
/// in line.
template <class Total, class Count>
KELPIE_DEVICE void count_in_block(Total* totals, unsigned size, Count count) {
  auto* const own = static_cast<Total*>(dynamic_shared_memory());
  for (unsigned k = threadIdx.x; k < size; k += kBlockThreads) own[k] = 0;
  __syncthreads();
  count(own);
  __syncthreads();
  for (unsigned k = threadIdx.x; k < size; k += kBlockThreads) {
    if (own[k] != 0) atomicAdd(totals + k, own[k]);
  }
}

template <int D>
__global__ void count_slices(const float* position, Portion rows, Space space,
                             std::uint32_t* agents) {
  const Portion block = block_of(rows, blockIdx.x);
  count_in_block(agents, 3 * terms::kSlices, [&](std::uint32_t* own) {
    for (std::size_t row = block.first + threadIdx.x; row < block.end; row += kBlockThreads) {
      for (int d = 0; d < D; ++d)
        atomicAdd(own + d * terms::kSlices + terms::slice_of(position[row * D + d], space.size[d]),
                  1U);
    }
  });
}

template <int D>
__global__ void put_members(const __grid_constant__ Members members,
                            const __grid_constant__ DeviceSlots slots) {
  if (thread_index() < members.count)
    slots.put<D>(thread_index(), members.agent<D>(thread_index()));
}

/// Calls `visit(other, its place)` for those in range of the agent at `own`.
template <int D, class Visit>
KELPIE_DEVICE void for_each_in_range(const Searched& searched, std::uint32_t own, Visit visit) {
  const DeviceGrid& grid = searched.agents;
  const auto visit_strip = [&](std::uint32_t first, std::uint32_t end, const Vec<float, D>& origin,
                               const Strips::Cells& /*cells*/) {
    const std::uint32_t last = read_only(grid.bucket_start[end]);
    KELPIE_KEEP_LOOP
    for (std::uint32_t place = read_only(grid.bucket_start[first]); place < last; ++place) {
      Neighbour<float, D> other;
      other.offset = unpacked<D>(read_only(grid.agents.position[place])) - origin;
      searched.search.folds ? searched.search.measure<true>(other)
                            : searched.search.measure<false>(other);
      if (!other.in_range) continue;
      other.velocity = unpacked<D>(read_only(grid.agents.velocity[place]));
      visit(other, place);
    }
  };
  searched.strips.for_each(grid.grid, grid.table, unpacked<D>(grid.agents.position[own]),
                           visit_strip);
}

template <int D>
__global__ void find_neighbours(const __grid_constant__ Searched searched,
                                const __grid_constant__ Neighbourhoods neighbourhoods) {
  const std::uint32_t own = thread_index();
  if (own >= searched.agents.slots) return;
  Encounters<float, D> met;
  std::uint32_t root = own;
  for_each_in_range<D>(searched, own, [&](const Neighbour<float, D>& other, std::uint32_t place) {
    met.meet(other, place == own);
    met.align(other);
    if (neighbourhoods.questions.clusters && neighbourhoods.clusters.parent_of(place) != root)
      root = neighbourhoods.clusters.join(root, place);
  });
  neighbourhoods.keep(true, own, met, searched.search.reach2);
}

template <int D>
__global__ void search_for_lonely(const __grid_constant__ TreeQuery<4> query,
                                  const __grid_constant__ Neighbourhoods neighbourhoods) {
  const std::uint32_t entry = thread_index();
  if (entry < query.own.keys)
    neighbourhoods.search_tree<float, D>(query, entry, query.own.place[entry], true);
}

template <int D>
__global__ void bin_pairs(const __grid_constant__ Searched searched, PairBins bins, Wide* totals) {
  const std::uint32_t own = thread_index();
  count_in_block(totals, 2 * bins.bins, [&](Wide* of_block) {
    if (own >= searched.agents.slots) return;
    const Vec<float, D> arrow = unpacked<D>(searched.agents.agents.velocity[own]);
    for_each_in_range<D>(searched, own, [&](const Neighbour<float, D>& other, std::uint32_t place) {
      if (place == own) return;
      Wide* const bin = of_block + std::ptrdiff_t{2} * bins.bin_of(square_root(other.distance2));
      atomicAdd(bin, Wide{1});
      atomicAdd(bin + 1, PairBins::whole(dot(arrow, other.velocity)));
    });
  });
}

}  // namespace kelpie::detail
