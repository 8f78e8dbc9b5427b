#pragma once

#include "kernels/cuda/agents.cuh"
#include "kernels/cuda/prefix_sum.cuh"

namespace kelpie::detail {

/// The agents of one species on the device, and the counting sort that prepares their search.
class DeviceSpecies {
 public:
  DeviceSpecies(const Grid& grid, int dimensions, std::uint32_t capacity, const Stream& stream);

  [[nodiscard]] std::uint32_t capacity() const { return capacity_; }
  [[nodiscard]] std::uint32_t slots() const { return sorted_.slots; }
  void use_slots(std::uint32_t slots) { sorted_.slots = slots; }
  void clear(const Stream& stream);

  /// Sorts `current` into `sorted`.
  void enqueue_sort(const Stream& stream, const DeviceFault* fault);

  [[nodiscard]] const DeviceSlots& current() const { return current_; }
  [[nodiscard]] const DeviceGrid& sorted() const { return sorted_; }

  /// An agent's sort key within its bucket, and where it came from.
  struct alignas(16) Entry {
    float x;
    std::uint32_t id;
    std::uint32_t source;
    std::uint32_t bucket;
  };

 private:
  std::uint32_t capacity_;
  CellTable table_;
  DeviceArray<float4> vectors_[4];
  DeviceArray<std::uint32_t> bucket_start_;
  DeviceArray<std::uint32_t> counts_;
  DeviceArray<uint2> places_;
  DeviceArray<Entry> entries_;
  PrefixSum prefix_sum_;
  DeviceSlots current_;
  DeviceGrid sorted_;
};

}  // namespace kelpie::detail
