// Thrust's CUDA policy, for the emulated device.
#pragma once

#include <cuda_runtime.h>

namespace thrust::cuda {

template <class Allocator>
struct EmulatedPolicy {
  Allocator& allocator;

  [[nodiscard]] cudaStream_t on(cudaStream_t stream) const {
    // The real scan takes its scratch memory from the allocator on every call.
    allocator.deallocate(allocator.allocate(1024), 1024);
    return stream;
  }
};

template <class Allocator>
EmulatedPolicy<Allocator> par_nosync(Allocator& allocator) {
  return {allocator};
}

}  // namespace thrust::cuda
