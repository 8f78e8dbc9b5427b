#pragma once

#include "kernels/cuda/sort/species.cuh"

namespace kelpie::detail {

/// Agents on the device, in the rows of a State.
struct Frame {
  float* position;
  float* velocity;
  float* properties;  ///< [property][agent]
  std::size_t agents;
  int dimensions;

  Frame(float* numbers, std::size_t rows, int axes)
      : position(numbers),
        velocity(numbers + rows * axes),
        properties(numbers + 2 * rows * axes),
        agents(rows),
        dimensions(axes) {}

  [[nodiscard]] FlockView view(std::uint64_t step, Counts counts, int property_count = 0) const {
    FlockView view = {dimensions, step, std::move(counts), position, velocity};
    for (int k = 0; k < property_count; ++k) view.properties.push_back(properties + k * agents);
    return view;
  }
};

/// Puts each agent in the row of its id. There must be no empty slots.
void enqueue_store(const Stream& stream, const DeviceSpecies& species, const Frame& frame);

/// Lays a whole flock out to be measured.
class ViewBuilder {
 public:
  FlockView show(const Stream& stream, const FlockSetup& setup, std::uint64_t step,
                 const std::vector<std::unique_ptr<DeviceSpecies>>& species);

 private:
  /// Lists the slots in use in order of id, and returns how many there are.
  std::uint32_t order_by_id(const Stream& stream, const DeviceSpecies& species,
                            std::uint32_t* slots);

  DeviceBuffer<float> numbers_;
  DeviceBuffer<std::uint32_t> slots_;
  DeviceBuffer<std::uint32_t> ids_;
  std::unique_ptr<KeySort> sort_;
  std::uint32_t sorts_up_to_ = 0;
};

}  // namespace kelpie::detail
