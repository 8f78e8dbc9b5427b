#pragma once

#include <memory>

#include "kernels/common/flock_part.hpp"

namespace kelpie::detail {

std::unique_ptr<FlockEngine> make_cpu_flock(const FlockSetup& setup, const CpuOptions& options);

/// Two copies of position, velocity and id, and the index that sorts one into the other.
inline double cpu_flock_bytes_per_agent(int dimensions) { return 2 * (8.0 * dimensions + 4) + 4; }

}  // namespace kelpie::detail
