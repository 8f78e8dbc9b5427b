#pragma once

#include <memory>

#include "kernels/common/step/flock_part.hpp"

namespace kelpie::detail {

std::unique_ptr<FlockEngine> make_cpu_flock(const FlockSetup& setup, const CpuOptions& options);

/// What that allocates for its starting agents.
double cpu_flock_bytes(const FlockSetup& setup);
/// The least of that for each agent.
double cpu_agent_bytes(const FlockSetup& setup);

}  // namespace kelpie::detail
