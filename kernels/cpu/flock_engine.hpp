#pragma once

#include <memory>

#include "kernels/common/flock_part.hpp"

namespace kelpie::detail {

std::unique_ptr<FlockEngine> make_cpu_flock(const FlockSetup& setup, const CpuOptions& options);

/// An agent's slot and its columns, and the bucket and index that sort one into the other.
inline double cpu_flock_bytes_per_agent(int dimensions) {
  return sizeof(Traveller) + (8.0 * dimensions + 4) + 8;
}

}  // namespace kelpie::detail
