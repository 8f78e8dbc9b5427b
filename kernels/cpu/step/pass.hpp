#pragma once

#include "kernels/common/search/nearest_in_tree.hpp"
#include "kernels/common/search/tree_search.hpp"
#include "kernels/common/search/voronoi_lists.hpp"
#include "kernels/common/step/best.hpp"
#include "kernels/common/step/world.hpp"
#include "kernels/cpu/search/vicinity.hpp"

namespace kelpie::detail {

/// One task of a step, on a range of one species' sorted agents.
struct CpuPass {
  Space space;
  std::uint64_t seed;
  std::uint64_t step;
  int species;
  Slab owned;
  const SortedAgents* own;  ///< Its columns are read, and the same places of its slots written.
  IndexRange agents;        ///< To find the nearest, these are entries of the tree.
  Vicinity* vicinity;       ///< One for each species searched, private to the thread.
  Fault* fault;             ///< Lowered to the least.

  Task task = Task::step;
  Surroundings around = {};
  NearestLists nearest = {};
  const TreeQuery<1>* query = nullptr;
  // These are the thread's own.
  Wide* limbs = nullptr;
  Changes* changes = nullptr;
  std::size_t* deaths = nullptr;
  Crossings crossings = {};
  Ending* ending = nullptr;  ///< Raised to the greatest.
  bool only_places = false;
  BestScan scan = {};
  std::uint32_t scanned_part = 0;
  /// If set, the nearest are sought in it, only as far as they turn out to be.
  Vicinity* widening = nullptr;
  Vicinity* far = nullptr;      ///< By the species searched, for reaches that differ by agent.
  const Tree* trees = nullptr;  ///< By species.
  SearchRoom room = {};
  VoronoiLists voronoi = {};

  KELPIE_INLINE void record(std::uint32_t id, std::uint32_t in) const {
    if (fault_of(id, in) < *fault) *fault = fault_of(id, in);
  }
};

}  // namespace kelpie::detail
