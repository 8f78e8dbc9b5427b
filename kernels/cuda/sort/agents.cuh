#pragma once

#include "kernels/common/agent_arrays.hpp"
#include "kernels/common/agent_record.hpp"
#include "kernels/common/step/fault.hpp"
#include "kernels/cuda/sort/cell_table.hpp"
#include "kernels/cuda/thread.cuh"

namespace kelpie::detail {

/// Two arrays of 16-byte elements, so that each load is one wide transaction. In 2D, z is 0.
struct DeviceColumns {
  float4* position;  ///< The bits of w are the id.
  float4* velocity;
  float* properties;  ///< Each in a column of its own.
  std::uint32_t property_stride;
  int property_count;

  [[nodiscard]] KELPIE_INLINE float& property(int k, std::size_t index) const {
    return properties[std::size_t{property_stride} * k + index];
  }
  [[nodiscard]] KELPIE_INLINE AgentArrays<4> arrays() const {
    const auto* x = reinterpret_cast<const float*>(position);
    const auto* v = reinterpret_cast<const float*>(velocity);
    return {{x, x + 1, x + 2},
            {v, v + 1, v + 2},
            reinterpret_cast<const std::uint32_t*>(x + 3),
            properties,
            property_stride};
  }
};

template <int D>
KELPIE_INLINE Vec<float, D> unpacked(const float4& packed) {
  const float values[3] = {packed.x, packed.y, packed.z};
  return Vec<float, D>::from(values);
}

template <int D>
KELPIE_INLINE float4 packed(const Vec<float, D>& vector, float w) {
  return {vector[0], vector[1], D == 3 ? vector[D - 1] : 0, w};
}

/// One species as a kernel searches it: by bucket, then x, then id.
struct DeviceGrid {
  /// Positions are loaded this many at a time, so a load may reach into the velocities after them.
  /// Four are no quicker, and do not fit in the registers.
  static constexpr int kLoadedAtOnce = 3;

  DeviceColumns agents;
  /// The bytes from a position to its velocity. A second pointer would cost a search two registers.
  std::ptrdiff_t to_velocities;
  const std::uint32_t* bucket_start;  ///< With one more for the end.
  std::uint32_t slots;                ///< In use before the sort, empty ones included.
  Grid grid;
  CellTable table;

  [[nodiscard]] KELPIE_INLINE std::uint32_t count() const { return bucket_start[table.buckets]; }
  [[nodiscard]] KELPIE_INLINE const float4& velocity_beside(const float4* position) const {
    return *reinterpret_cast<const float4*>(reinterpret_cast<const char*>(position) +
                                            to_velocities);
  }
};

/// One species between a step and the next sort. Whichever kernel writes an agent also counts it
/// in its bucket and links it to the others there, so that the sort needs just one kernel.
struct DeviceSlots {
  DeviceColumns agents;    ///< The bits of a velocity's w are its bucket.
  std::uint32_t* earlier;  ///< By slot: the one that came to its bucket before it.
  std::uint32_t* latest;   ///< By bucket. Its count says where a list ends, so none is cleared.
  std::uint32_t* counts;
  Grid grid;
  CellTable table;

  __device__ void vacate(std::uint32_t slot) const {
    agents.position[slot].w = from_bits(kNoAgent);
  }

  /// No sort will find it until it has been `put`.
  template <int D, int P>
  __device__ void write(std::uint32_t slot, const Agent<float, D, P>& agent,
                        std::uint32_t bucket) const {
    if constexpr (P > 0) {
      for (int k = 0; k < P; ++k) agents.property(k, slot) = agent.property[k];
    }
    agents.position[slot] = packed(agent.position, from_bits(agent.id));
    agents.velocity[slot] = packed(agent.velocity, from_bits(bucket));
  }

  template <int D, int P = 0>
  __device__ void put(std::uint32_t slot, const Agent<float, D, P>& agent) const {
    int cell[3] = {};
    for (int d = 0; d < D; ++d) cell[d] = grid.axis[d].cell(agent.position[d]);
    const std::uint32_t bucket = table.bucket(cell[0], cell[1], cell[2]);
    write(slot, agent, bucket);
    atomicAdd(&counts[bucket], 1U);
    earlier[slot] = atomicExch(&latest[bucket], slot);
  }
};

/// How far a flock has come. It is on the device, so that a replayed launch need not change. It
/// counts each phase as a step.
struct DeviceClock {
  static constexpr Wide kNever = ~0ULL;

  /// In which an agent first turned non-finite, or finished the run. Once it is set, later steps do
  /// nothing.
  Wide last_step = kNever;
  Fault fault = kNoFault;
  Wide ending = 0;
  Wide step = 0;  ///< At the start of the steps under way.

  [[nodiscard]] __device__ bool has_stopped(std::uint32_t steps_ahead) const {
    return last_step < step + steps_ahead;
  }
};

}  // namespace kelpie::detail
