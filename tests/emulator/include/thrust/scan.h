// Queues Thrust's scan, on its C++ system, in an emulated stream.
#pragma once

#include <cuda_runtime.h>

#include "emulator/host_scan.hpp"

namespace thrust {

inline void exclusive_scan(cudaStream_t stream, const std::uint32_t* first,
                           const std::uint32_t* last, std::uint32_t* result) {
  emulator::enqueue_library_call(stream, [=] { emulator::host_scan(first, last, result); });
}

}  // namespace thrust
