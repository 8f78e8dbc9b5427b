#pragma once

#include "kernels/common/flock_part.hpp"
#include "kernels/cuda/cell_table.hpp"
#include "kernels/cuda/runtime.cuh"

namespace kelpie::detail {

/// Two arrays of 16-byte elements, so that each load is one wide transaction. In 2D, z is 0.
struct DeviceColumns {
  float4* position;  ///< The bits of w are the id.
  float4* velocity;
};

/// One species as a kernel searches it: by bucket, then x, then id.
struct DeviceGrid {
  DeviceColumns agents;
  const std::uint32_t* bucket_start;  ///< With one more for the end.
  std::uint32_t slots;                ///< In use before the sort, empty ones included.
  Grid grid;
  CellTable table;

  [[nodiscard]] KELPIE_INLINE std::uint32_t count() const { return bucket_start[table.buckets]; }
};

/// One species between a step and the next sort. Whichever kernel writes an agent also counts it
/// in its bucket, which saves the sort a launch and a reading of all positions.
struct DeviceSlots {
  DeviceColumns agents;
  uint2* places;  ///< Each agent's bucket, and its order of arrival there.
  std::uint32_t* counts;
  Grid grid;
  CellTable table;

  __device__ void put(std::uint32_t slot, const float4& position, const float4& velocity) const {
    agents.position[slot] = position;
    agents.velocity[slot] = velocity;
    const std::uint32_t bucket =
        table.bucket(grid.axis[0].cell(position.x), grid.axis[1].cell(position.y),
                     grid.axis[2].cell(position.z));
    places[slot] = {bucket, atomicAdd(&counts[bucket], 1U)};
  }
};

/// Where the first agent turned non-finite. Once it is set, later steps do nothing.
struct DeviceFault {
  static constexpr unsigned long long kNone = ~0ULL;

  unsigned long long step;
  unsigned long long agent;
};

/// Loads what the running kernel does not write, in one piece. Left alone, nvcc may split a float4.
template <class T>
KELPIE_INLINE T read_only(const T& value) {
#ifdef __CUDA_ARCH__
  return __ldg(&value);
#else
  return value;
#endif
}

template <int D>
KELPIE_INLINE Vec<float, D> unpacked(const float4& packed) {
  const float values[3] = {packed.x, packed.y, packed.z};
  return Vec<float, D>::from(values);
}

template <int D>
KELPIE_INLINE float4 packed(const Vec<float, D>& vector, float w) {
  return {vector[0], vector[1], D == 3 ? vector[D - 1] : 0, w};
}

}  // namespace kelpie::detail
