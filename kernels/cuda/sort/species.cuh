#pragma once

#include "kernels/common/step/flock_part.hpp"
#include "kernels/cuda/sort/agents.cuh"
#include "kernels/cuda/sort/key_sort.cuh"
#include "kernels/cuda/sort/prefix_sum.cuh"

namespace kelpie::detail {

/// The agents of one species on the device, and the counting sort that prepares their search.
class DeviceSpecies {
 public:
  DeviceSpecies(const Grid& grid, int dimensions, int properties, std::uint32_t capacity,
                const Stream& stream);
  static double bytes(const Grid& grid, int dimensions, int properties, std::size_t capacity);

  [[nodiscard]] std::uint32_t capacity() const { return capacity_; }
  [[nodiscard]] std::uint32_t slots() const { return sorted_.slots; }
  void use_slots(std::uint32_t slots) { sorted_.slots = slots; }
  void clear(const Stream& stream);

  /// Returns how many others share an agent's bucket, on average, and chooses the sort to suit.
  double sample_crowding(const Stream& stream);
  [[nodiscard]] bool is_crowded() const { return crowded_; }

  /// Sorts `current` into `sorted`.
  void enqueue_sort(const Stream& stream, const DeviceClock* clock, std::uint32_t steps_ahead = 0);

  [[nodiscard]] const DeviceSlots& current() const { return current_; }
  [[nodiscard]] const DeviceGrid& sorted() const { return sorted_; }

 private:
  std::uint32_t capacity_;
  CellTable table_;
  std::ptrdiff_t column_;  ///< The capacity, in whole cache lines.
  DeviceArray<float4> unsorted_vectors_;
  DeviceArray<float4> sorted_vectors_;
  DeviceArray<float> properties_;  ///< Unsorted, and then sorted.
  DeviceArray<std::uint32_t> bucket_start_;
  DeviceArray<std::uint32_t> counts_;
  DeviceArray<std::uint32_t> latest_;
  DeviceArray<std::uint32_t> earlier_;
  PrefixSum prefix_sum_;
  DeviceSlots current_;
  DeviceGrid sorted_;
  DeviceArray<Wide> sampled_ = device_array<Wide>(1);
  std::unique_ptr<KeySort> key_sort_;
  bool crowded_ = false;
};

}  // namespace kelpie::detail
