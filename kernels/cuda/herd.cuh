#pragma once

#include "kernels/cuda/runtime.cuh"
#include "models/shepherd/host_herd.hpp"

namespace kelpie::detail {

/// Every GPU gives a block this much shared memory without being asked.
inline constexpr std::size_t kSharedBytes = std::size_t{48} * 1024;

/// A small herd in device memory, and the step at which to leave it.
struct HerdJob {
  herding::Herd herd;
  std::uint64_t until;
};

/// Steps each job in a block of its own, for at most `steps` steps.
void enqueue_herd_blocks(const Stream& stream, const HerdJob* jobs, unsigned count,
                         std::size_t most_bytes, std::uint32_t most_sheep, std::uint32_t steps);

/// Steps in one launch: enough to hide its cost, and few enough for a GPU that drives a display.
inline constexpr std::uint32_t kStepsPerLaunch = 1000;

}  // namespace kelpie::detail
