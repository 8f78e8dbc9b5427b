// Queues Thrust's scan, on its C++ system, in an emulated stream.
#pragma once

#include <cuda_runtime.h>

#include "emulator/host_scan.hpp"

namespace thrust {

template <class T>
void exclusive_scan(cudaStream_t stream, const T* first, const T* last, T* result) {
  emulator::enqueue_library_call(stream, [=] { emulator::host_scan(first, last, result); });
}

}  // namespace thrust
