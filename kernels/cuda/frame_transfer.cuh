#pragma once

#include <functional>

#include "kelpie/state.hpp"
#include "kernels/cuda/runtime.cuh"

namespace kelpie::detail {

/// Carries positions and velocities, laid out as in a State, to and from the device. The way out
/// has its own stream and pinned memory, so stepping goes on meanwhile.
class FrameTransfer {
 public:
  /// `numbers` is agents times axes.
  explicit FrameTransfer(std::size_t numbers)
      : numbers_(numbers),
        on_device_(device_array<float>(2 * numbers)),
        pinned_(pinned_array<float>(2 * numbers)) {
    check_cuda(cudaGetDevice(&device_), "choosing the device");
  }

  [[nodiscard]] float* position() const { return on_device_.get(); }
  [[nodiscard]] float* velocity() const { return on_device_.get() + numbers_; }

  void upload(const State& state, const Stream& stream) const {
    stream.copy(position(), state.position.data(), numbers_);
    stream.copy(velocity(), state.velocity.data(), numbers_);
  }

  /// Starts the copy of what `stream` will have written; the function returned completes it.
  [[nodiscard]] std::function<void()> download(State& into, const Stream& stream) const {
    copies_.follow(stream);
    copies_.copy(pinned_.get(), on_device_.get(), 2 * numbers_);
    return [this, &into] {
      check_cuda(cudaSetDevice(device_), "choosing the device");
      copies_.wait();
      std::copy_n(pinned_.get(), numbers_, into.position.begin());
      std::copy_n(pinned_.get() + numbers_, numbers_, into.velocity.begin());
    };
  }

 private:
  std::size_t numbers_;
  int device_ = 0;
  DeviceArray<float> on_device_;
  PinnedArray<float> pinned_;
  Stream copies_;
};

}  // namespace kelpie::detail
