#pragma once

#include "kelpie/state.hpp"
#include "kernels/common/step/field_setup.hpp"
#include "kernels/cuda/runtime.cuh"
#include "kernels/cuda/sort/agents.cuh"

namespace kelpie::detail {

/// A rule's fields on the device.
class DeviceFields {
 public:
  static constexpr double kBytesPerCell = 2 * sizeof(float) + sizeof(Wide) + 4 + 1;

  DeviceFields(const FieldSetup& setup, const Stream& stream);

  void load(const State& state, const Stream& stream) const;
  void read(State& into, const Stream& stream) const;
  [[nodiscard]] const FieldView& view() const { return view_; }
  /// Takes in what was added, and spreads it.
  void enqueue_update(const Stream& stream, const DeviceClock* clock, std::uint32_t steps_ahead,
                      bool ends_step) const;

 private:
  std::vector<Spreading> spreading_;
  std::size_t cells_;
  DeviceArray<float> levels_;
  DeviceArray<Wide> added_;
  DeviceArray<std::uint32_t> wraps_;
  DeviceArray<std::uint8_t> open_;
  FieldView view_;
};

}  // namespace kelpie::detail
