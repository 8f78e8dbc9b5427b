// What every kernel's threads use. NVRTC compiles this, so it includes nothing of the host's.
#pragma once

#include <cuda_runtime.h>

#include <cstdint>

#define KELPIE_DEVICE __device__ __forceinline__

namespace kelpie::detail {

inline constexpr unsigned kBlockThreads = 128;

/// The index of this thread in a launch of `Stream::for_each`.
__device__ inline std::uint32_t thread_index() { return blockIdx.x * blockDim.x + threadIdx.x; }

/// Loads what the running kernel does not write, in one piece. Left alone, nvcc may split a float4.
template <class T>
__device__ T read_only(const T& value) {
  return __ldg(&value);
}

// The emulated runtime has its own of these two, which hold a kernel to a card's limit.
#ifdef __CUDACC__
/// A block has one of each type.
template <class T>
__device__ T& static_shared_memory() {
  __shared__ T memory;
  return memory;
}

/// The `shared_bytes` of a launch.
__device__ inline void* dynamic_shared_memory() {
  extern __shared__ float4 memory[];
  return memory;
}
#endif

}  // namespace kelpie::detail
