#pragma once

#include "kernels/cuda/agents.cuh"
#include "kernels/cuda/strips.hpp"

namespace kelpie::detail {

/// One kernel of a step: apply the rule to every agent of one species.
struct CudaPass {
  Space space;
  std::uint64_t seed;
  std::uint64_t step;
  int species;
  Slab owned;
  DeviceGrid before[2];  ///< By species.
  Search search[2];      ///< By the species searched.
  Strips strips[2];      ///< Likewise.
  DeviceSlots after;
  DeviceFault* fault;
  const Stream* stream;  ///< For the host.
};

}  // namespace kelpie::detail
