// Loads, bounds and stores batches: agents that are consecutive in a row, one in each lane.
#pragma once

#include "kernels/cpu/lanes.hpp"
#include "kernels/cpu/sort/transpose.hpp"
#include "kernels/cpu/step/pass.hpp"

namespace kelpie::detail {
inline namespace KELPIE_SIMD {

/// Spare lanes repeat the first agent, so they add no work and stay inside the batch's bounds.
template <class Vector, class Scalar>
KELPIE_INLINE Vector load_some(const Scalar* from, std::uint32_t count) {
  if (count >= kLanes) return Vector::load(from);
  return select(LaneMask::first(count), Vector::load(from), Vector(*from));
}

template <int D, int P>
KELPIE_INLINE Agent<Lanes, D, P> load_batch(const Columns& agents, std::uint32_t at,
                                            std::uint32_t count) {
  Agent<Lanes, D, P> batch;
  for (int d = 0; d < D; ++d) {
    batch.position[d] = load_some<Lanes>(agents.position[d] + at, count);
    batch.velocity[d] = load_some<Lanes>(agents.velocity[d] + at, count);
  }
  batch.id = load_some<UintLanes>(agents.id + at, count);
  if constexpr (P > 0) {
    for (int k = 0; k < P; ++k)
      batch.property[k] = load_some<Lanes>(agents.properties[k] + at, count);
  }
  return batch;
}

template <int D>
KELPIE_INLINE Bounds bounds_of(const Columns& agents, std::uint32_t begin, std::uint32_t end) {
  Bounds bounds = {{agents.position[0][begin]}, {agents.position[0][end - 1]}};
  for (int d = 1; d < D; ++d) {
    Lanes low = load_some<Lanes>(agents.position[d] + begin, end - begin);
    Lanes high = low;
    for (std::uint32_t at = begin + kLanes; at < end; at += kLanes) {
      const auto values = load_some<Lanes>(agents.position[d] + at, end - at);
      low = lesser(low, values);
      high = greater(high, values);
    }
    bounds.low[d] = low.least();
    bounds.high[d] = high.most();
  }
  return bounds;
}

/// Batches are bounded, stepped and stored this many at a time. The first and last of these are
/// long chains of dependent operations, which the processor overlaps only in a loop of their own.
constexpr std::uint32_t kBatchesAtOnce = 16;

/// Into the columns after the rule's properties.
template <int D, int P>
__attribute__((noinline)) void count_crossings(const Agent<Lanes, D, P>* batches,
                                               const CpuPass& pass, IndexRange places) {
  const Columns& before = pass.own->columns();
  for (int d = 0; d < D; ++d) {
    float* const images = pass.own->slots().properties[P + d];
    for (std::uint32_t at = places.begin; at < places.end; at += kLanes) {
      const Spilled<float> after(batches[(at - places.begin) / kLanes].position[d]);
      for (std::uint32_t i = at; i < at + kLanes && i < places.end; ++i) {
        images[i] =
            before.properties[P + d][i] +
            pass.crossings.in_step(before.position[d][i], after.lane[i - at], pass.space.period(d));
      }
    }
  }
}

/// Writes stepped agents to their slots, with the buckets that they now fall in.
template <int D, int P>
__attribute__((noinline)) void store_batches(Agent<Lanes, D, P>* batches, const CpuPass& pass,
                                             IndexRange places) {
  constexpr std::uint32_t kMost = kBatchesAtOnce * kLanes;
  float position[D][kMost];
  float velocity[D][kMost];
  std::uint32_t id[kMost];
  const std::size_t count = places.end - places.begin;
  const Space space = pass.space;
  for (std::size_t i = 0; i < count; i += kLanes) {
    Agent<Lanes, D, P> batch = batches[i / kLanes];
    if (const LaneMask finite = settle(batch, space); any(!finite)) {
      const auto record = [&](std::uint32_t agent, std::uint32_t in) { pass.record(agent, in); };
      for_lanes(!finite, record, batch.id, fault_in(batch));
    }
    for (int d = 0; d < D; ++d) {
      batch.position[d].store(position[d] + i);
      batch.velocity[d].store(velocity[d] + i);
    }
    batch.id.store(id + i);
    if constexpr (P > 0) {
      for (int k = 0; k < P; ++k) {
        float* const to = pass.own->slots().properties[k] + places.begin + i;
        if (i + kLanes <= count) {
          batch.property[k].store(to);
        } else {
          memcpy(to, Spilled<float>(batch.property[k]).lane, (count - i) * sizeof(float));
        }
      }
    }
  }
  const RowTable rows = pass.own->rows();
  std::uint32_t* const bucket = pass.own->slots().bucket + places.begin;
  for (std::size_t i = 0; i < count; ++i)
    bucket[i] = rows.bucket_of(rows.row_of(position[1][i], position[D - 1][i]));
  const Columns columns = {
      {position[0], position[1], position[D - 1]}, {velocity[0], velocity[1], velocity[D - 1]}, id};
  write_records<D>(columns, pass.own->slots().agent + places.begin, count);
}

/// Hands over the children in the lanes whose bits are set. Their ids are their parents'.
template <int D, int P>
__attribute__((noinline)) void store_children(const Agent<Lanes, D, P>& children, UintLanes species,
                                              std::uint32_t lanes, Changes& changes) {
  for (; lanes != 0; lanes &= lanes - 1) {
    const int lane = __builtin_ctz(lanes);
    AgentRecord child = {{}, {}, Spilled<std::uint32_t>(children.id).lane[lane]};
    for (int d = 0; d < D; ++d) {
      child.position[d] = Spilled<float>(children.position[d]).lane[lane];
      child.velocity[d] = Spilled<float>(children.velocity[d]).lane[lane];
    }
    float properties[P + 1] = {};
    if constexpr (P > 0) {
      for (int k = 0; k < P; ++k) properties[k] = Spilled<float>(children.property[k]).lane[lane];
    }
    changes.add_birth(child, properties, P, Spilled<std::uint32_t>(species).lane[lane]);
  }
}

}  // namespace KELPIE_SIMD
}  // namespace kelpie::detail
