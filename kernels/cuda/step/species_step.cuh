#pragma once

#include "kernels/common/search/nearest_in_tree.hpp"
#include "kernels/common/search/tree_search.hpp"
#include "kernels/common/search/voronoi_lists.hpp"
#include "kernels/common/step/best.hpp"
#include "kernels/common/step/world.hpp"
#include "kernels/cuda/search/strips.hpp"
#include "kernels/cuda/sort/agents.cuh"

namespace kelpie::detail {

/// One species, as another searches it.
struct Searched {
  DeviceGrid agents;
  Search search;
  Strips strips;
  Tree tree = {};
};

/// Agents on the device, with their number.
struct DeviceRecords {
  AgentRecord* agents;
  float* properties;
  std::uint32_t* count;
};

/// A thread adds up this many agents, since atomics at one address wait in line.
constexpr std::uint32_t kSummedByAThread = 32;

/// What a kernel needs to step one species.
struct SpeciesStep {
  Space space;
  std::uint64_t seed;
  std::uint32_t steps_ahead;  ///< Of the clock, which counts each phase as a step.
  int species;
  bool holds_a_part;  ///< Then there may be empty slots, and agents that are not its own.
  Slab owned;
  DeviceGrid own;
  DeviceSlots after;
  DeviceClock* clock;
  Surroundings around;
  NearestLists nearest;
  Wide* limbs;
  DeviceRecords born;
  std::uint32_t* species_born;
  float4* parents_starts;  ///< By child.
  std::uint32_t* deaths;
  Crossings crossings;
  bool walls_follow;  ///< Then a later kernel stops the moves, wraps them, and links the agents.
  bool scans;         ///< For a best. Then each block takes one part of one searcher's.
  BestScan scan;
  SearchRoom room = {};  ///< Of the first thread.
  VoronoiLists voronoi = {};

  [[nodiscard]] __device__ Wide step() const { return read_only(clock->step) + steps_ahead; }
  [[nodiscard]] __device__ bool owns(std::uint32_t place, const float4& position) const {
    return !holds_a_part ||
           (place < own.count() && owned.holds(owned.axis == 1 ? position.y : position.z));
  }
  /// The place of this thread's agent.
  template <class Rule>
  [[nodiscard]] __device__ std::uint32_t place() const {
    return Needs<Rule>::kBests > 0 && scans ? blockIdx.x / scan.parts : thread_index();
  }
  __device__ void record_ending(Ending ending, int phases) const {
    if (ending == Ending::none) return;
    atomicMin(&clock->last_step, step() + (phases - 1 - around.phase));
    atomic_max(&clock->ending, static_cast<Wide>(ending));
  }
  __device__ void record_fault(std::uint32_t id, std::uint32_t in) const {
    atomicMin(&clock->last_step, step());
    atomicMin(&clock->fault, fault_of(id, in));
  }
};

/// A kernel's parameters may have 4 KB. With more species than this, they are in device memory.
inline constexpr int kSpeciesInALaunch = 6;

template <int kSpecies>
struct StepLaunch : SpeciesStep {
  Searched searched[kSpecies];
};

template <int kSpecies>
  requires(kSpecies > kSpeciesInALaunch)
struct StepLaunch<kSpecies> : SpeciesStep {
  const Searched* searched;
};

}  // namespace kelpie::detail
