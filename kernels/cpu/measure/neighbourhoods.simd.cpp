// Measures go through the grid as a rule does: a batch in the lanes, and each candidate broadcast.
#include "kernels/cpu/step/batches.hpp"
// After the lanes, so that qualified calls find their overloads.
#include "kernels/cpu/measure/neighbourhoods.hpp"

namespace kelpie::detail {
namespace {

/// Agents that are consecutive in a row, whose candidates have been listed.
template <int D>
struct SiftedBatch {
  Agent<Lanes, D> me;
  UintLanes place;  ///< Spare lanes repeat the first.
  LaneMask in_use;
  const Vicinity& vicinity;

  /// Calls `visit(other, its place)`.
  template <class Visit>
  KELPIE_INLINE void for_each(Visit visit) const {
    vicinity.search.folds ? visit_runs<true>(visit) : visit_runs<false>(visit);
  }

  template <bool kFolds, class Visit>
  KELPIE_INLINE void visit_runs(Visit& visit) const {
    const AgentArrays<1> others = vicinity.searched->columns().arrays();
    const Search search = vicinity.search;
    const std::uint32_t* candidate = vicinity.candidates;
    for (std::uint32_t r = 0; r < vicinity.run_count; ++r) {
      const auto& shift = vicinity.shifts[vicinity.runs[r].image + Vicinity::kImages / 2];
      const Vec<Lanes, D> origin = me.position - Vec<Lanes, D>::from(shift);
      for (const std::uint32_t* end = vicinity.candidates + vicinity.runs[r].end; candidate != end;
           ++candidate) {
        Neighbour<Lanes, D> other;
        for (int d = 0; d < D; ++d) other.offset[d] = others.position[d][*candidate] - origin[d];
        others.fill<D, 0>(other, *candidate);
        search.measure<kFolds>(other);
        visit(other, *candidate);
      }
    }
  }
};

template <int D, class Visit>
KELPIE_INLINE void for_each_batch(const NeighbourTask& task, Visit visit) {
  Vicinity& vicinity = *task.vicinity;
  const Columns& agents = vicinity.searched->columns();
  for (std::uint32_t first = task.places.begin, end = 0; first < task.places.end; first = end) {
    end = vicinity.searched->row_around(first).end;
    if (end > task.places.end) end = task.places.end;
    vicinity.aim(bounds_of<D>(agents, first, end));
    for (std::uint32_t at = first; at < end; at += kLanes) {
      const std::uint32_t count = end - at < kLanes ? end - at : kLanes;
      const LaneMask in_use = LaneMask::first(count);
      find_candidates<Simd::KELPIE_SIMD, D>(vicinity, bounds_of<D>(agents, at, at + count));
      visit(SiftedBatch<D>{load_batch<D, 0>(agents, at, count), masked(in_use, lane_numbers()) + at,
                           in_use, vicinity});
    }
  }
}

/// Joins `other` to the lanes that are `apart` from it, and returns every lane's root.
__attribute__((noinline)) UintLanes joined(Clusters clusters, UintLanes roots, LaneMask apart,
                                           std::uint32_t other) {
  std::uint32_t root = other;
  for (std::uint32_t lanes = apart.bits(); lanes != 0; lanes = apart.bits()) {
    const std::uint32_t own = Spilled<std::uint32_t>(roots).lane[lowest_bit(lanes)];
    root = clusters.join(own, root);
    apart = apart && roots != own;
    roots = select(roots == own, UintLanes(root), roots);
  }
  if (root != other) atomic_store(clusters.parent + other, root);
  return roots;
}

template <int D, bool kAlignment>
__attribute__((flatten)) void find_in(const NeighbourTask& task,
                                      const Neighbourhoods& neighbourhoods) {
  const Clusters clusters = neighbourhoods.clusters;
  const bool joins = neighbourhoods.questions.clusters;
  for_each_batch<D>(task, [&](const SiftedBatch<D>& batch) {
    Encounters<Lanes, D> met;
    UintLanes roots = mapped([&](std::uint32_t at) { return clusters.parent_of(at); }, batch.place);
    batch.for_each([&](const Neighbour<Lanes, D>& other, std::uint32_t place) {
      met.meet(other, batch.place == place);
      if (kAlignment) met.align(other);
      // Most neighbours are known to share a root already.
      const LaneMask apart = other.in_range && roots != clusters.parent_of(place);
      if (__builtin_expect(joins && any(apart), false))
        roots = joined(clusters, roots, apart, place);
    });
    neighbourhoods.keep(batch.in_use, batch.place, met, task.vicinity->search.reach2);
  });
}

template <int D>
__attribute__((flatten)) void pairs_in(const NeighbourTask& task, PairBins bins, Wide* totals) {
  const auto add = [=](float distance, float product) {
    Wide* const bin = totals + std::ptrdiff_t{2} * bins.bin_of(distance);
    ++bin[0];
    bin[1] += PairBins::whole(product);
  };
  for_each_batch<D>(task, [&](const SiftedBatch<D>& batch) {
    batch.for_each([&](const Neighbour<Lanes, D>& other, std::uint32_t place) {
      for_lanes(batch.in_use && other.in_range && batch.place != place, add,
                square_root(other.distance2), dot(batch.me.velocity, other.velocity));
    });
  });
}

template <int D>
__attribute__((flatten)) void lonely_in(IndexRange entries, const Neighbourhoods& neighbourhoods,
                                        const TreeQuery<1>& query) {
  for (std::uint32_t at = entries.begin; at < entries.end; at += kLanes) {
    const std::uint32_t count = entries.end - at < kLanes ? entries.end - at : kLanes;
    neighbourhoods.search_tree<Lanes, D>(
        query, at, load_some<UintLanes>(query.own.place + at, count), LaneMask::first(count));
  }
}

}  // namespace

template <Simd>
void find_neighbours(const NeighbourTask& task, const Neighbourhoods& neighbourhoods) {
  if (neighbourhoods.questions.alignment)
    return (task.dimensions == 2 ? find_in<2, true> : find_in<3, true>)(task, neighbourhoods);
  (task.dimensions == 2 ? find_in<2, false> : find_in<3, false>)(task, neighbourhoods);
}

template <Simd>
void count_pairs(const NeighbourTask& task, PairBins bins, Wide* totals) {
  (task.dimensions == 2 ? pairs_in<2> : pairs_in<3>)(task, bins, totals);
}

template <Simd>
void find_lonely(const NeighbourTask& task, const Neighbourhoods& neighbourhoods,
                 const TreeQuery<1>& query) {
  (task.dimensions == 2 ? lonely_in<2> : lonely_in<3>)(task.places, neighbourhoods, query);
}

template void find_neighbours<Simd::KELPIE_SIMD>(const NeighbourTask&, const Neighbourhoods&);
template void count_pairs<Simd::KELPIE_SIMD>(const NeighbourTask&, PairBins, Wide*);
template void find_lonely<Simd::KELPIE_SIMD>(const NeighbourTask&, const Neighbourhoods&,
                                             const TreeQuery<1>&);

}  // namespace kelpie::detail
