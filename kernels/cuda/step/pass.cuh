#pragma once

#include "kernels/common/step/flock_part.hpp"
#include "kernels/cuda/runtime.cuh"
#include "kernels/cuda/step/species_step.cuh"

namespace kelpie::detail {

/// One kernel of a step, as the host asks a rule for it.
struct CudaPass {
  Task task;
  SpeciesStep step;
  std::vector<Searched> searched;
  TreeQuery<4> query;
  const void* table;  ///< The device's copy of the rule's.
  const Stream* stream;
  const Searched* searched_on_device;  ///< If there are too many for a launch.

  [[nodiscard]] std::size_t threads() const {
    constexpr std::size_t kInABlock = std::size_t{kBlockThreads} * kSummedByAThread;
    const std::size_t slots = step.own.slots;
    if (task == Task::scan_for_best) return slots * step.scan.parts * kBlockThreads;
    return task == Task::add_sums ? (slots + kInABlock - 1) / kInABlock * kBlockThreads : slots;
  }
  /// Whether it needs the kernel that can fold offsets and stop at walls.
  [[nodiscard]] bool is_general() const {
    return step.around.obstacles.stops_moves ||
           std::ranges::any_of(searched, [](const Searched& one) { return one.search.folds; });
  }
  template <int kSpecies>
  [[nodiscard]] StepLaunch<kSpecies> launch() const {
    StepLaunch<kSpecies> launched = {step, {}};
    if constexpr (kSpecies > kSpeciesInALaunch) {
      launched.searched = searched_on_device;
    } else {
      std::copy(searched.begin(), searched.end(), launched.searched);
    }
    return launched;
  }
};

}  // namespace kelpie::detail
