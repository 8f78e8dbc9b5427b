#pragma once

#include <functional>

#include "kernels/cuda/runtime.cuh"

namespace kelpie::detail {

/// Carries a frame off the device. It has its own copy there, its own stream and pinned memory, so
/// stepping goes on meanwhile.
template <class T>
class FrameTransfer {
 public:
  explicit FrameTransfer(std::size_t size)
      : size_(size), on_device_(device_array<T>(size)), pinned_(pinned_array<T>(size)) {}

  [[nodiscard]] T* on_device() const { return on_device_.get(); }
  void stage(const T* frame, const Stream& stream) const { stream.copy(on_device(), frame, size_); }

  /// Starts the copy of what `stream` will have staged. The function returned waits for it, and
  /// hands it to `unpack`.
  template <class Unpack>
  [[nodiscard]] std::function<void()> download(const Stream& stream, Unpack unpack) const {
    copies_.follow(stream);
    copies_.copy(pinned_.get(), on_device(), size_);
    return [this, unpack] {
      copies_.use_device();
      copies_.wait();
      unpack(pinned_.get());
    };
  }

 private:
  std::size_t size_;
  DeviceArray<T> on_device_;
  PinnedArray<T> pinned_;
  Stream copies_;
};

}  // namespace kelpie::detail
