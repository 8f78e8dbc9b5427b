// The CUDA runtime with every call checked and every resource owned.
#pragma once

#include <cuda_runtime.h>

#include <algorithm>
#include <memory>
#include <string>

#include "kernels/cuda/device_error.hpp"
#include "kernels/cuda/thread.cuh"

namespace kelpie::detail {

/// Whether this process was forked from one that had started CUDA, and so cannot use it.
bool forked_from_cuda();
[[noreturn]] void refuse_forked_process();
/// Gives the cause, and the remedy where one is known.
[[noreturn]] void throw_device_error(cudaError_t status, const char* doing);

inline void check_cuda(cudaError_t status, const char* doing) {
  if (status != cudaSuccess) throw_device_error(status, doing);
}

/// A destructor cannot throw. An error there is sticky, so the next checked call reports it.
template <auto kRelease>
struct Release {
  template <class Handle>
  void operator()(Handle* handle) const {
    if (!forked_from_cuda()) static_cast<void>(kRelease(handle));
  }
};

template <class T>
using DeviceArray = std::unique_ptr<T[], Release<cudaFree>>;
template <class T>
using PinnedArray = std::unique_ptr<T[], Release<cudaFreeHost>>;

template <class T>
DeviceArray<T> device_array(std::size_t size) {
  void* memory = nullptr;
  check_cuda(cudaMalloc(&memory, std::max<std::size_t>(size, 1) * sizeof(T)), "allocating");
  return DeviceArray<T>(static_cast<T*>(memory));
}

/// A device array that grows on demand, and then loses its contents.
template <class T>
class DeviceBuffer {
 public:
  T* reserve(std::size_t size) {
    if (size <= size_ && array_) return array_.get();
    const std::size_t room = size + (array_ ? size / 8 : 0);
    array_.reset();
    array_ = device_array<T>(room);
    size_ = room;
    return array_.get();
  }

 private:
  DeviceArray<T> array_;
  std::size_t size_ = 0;
};

template <class T>
PinnedArray<T> pinned_array(std::size_t size) {
  void* memory = nullptr;
  check_cuda(cudaMallocHost(&memory, std::max<std::size_t>(size, 1) * sizeof(T)), "pinning memory");
  return PinnedArray<T>(static_cast<T*>(memory));
}

struct LaunchShape {
  unsigned blocks;
  unsigned threads;
  std::size_t shared_bytes = 0;
};

using Event = std::unique_ptr<CUevent_st, Release<cudaEventDestroy>>;

inline Event make_event(unsigned flags) {
  cudaEvent_t event = nullptr;
  check_cuda(cudaEventCreateWithFlags(&event, flags), "creating an event");
  return Event(event);
}

class Stream {
 public:
  Stream() {
    check_cuda(cudaGetDevice(&device_), "choosing the device");
    cudaStream_t stream = nullptr;
    check_cuda(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "creating a stream");
    stream_.reset(stream);
  }

  /// The choice of device belongs to a thread, so each call into an engine starts with this.
  void use_device() const {
    if (forked_from_cuda()) refuse_forked_process();
    check_cuda(cudaSetDevice(device_), "choosing the device");
  }

  [[nodiscard]] cudaStream_t get() const { return stream_.get(); }

  template <class... Parameters, class... Arguments>
  void launch(void (*kernel)(Parameters...), LaunchShape shape,
              const Arguments&... arguments) const {
    if (shape.blocks == 0) return;
    cudaLaunchConfig_t config = {};
    config.gridDim = dim3(shape.blocks);
    config.blockDim = dim3(shape.threads);
    config.dynamicSmemBytes = shape.shared_bytes;
    config.stream = get();
    check(cudaLaunchKernelEx(&config, kernel, arguments...), "launching a kernel");
  }

  /// Launches at least `count` threads.
  template <class... Parameters, class... Arguments>
  void for_each(std::size_t count, void (*kernel)(Parameters...),
                const Arguments&... arguments) const {
    const auto blocks = static_cast<unsigned>((count + kBlockThreads - 1) / kBlockThreads);
    launch(kernel, {blocks, kBlockThreads}, arguments...);
  }

  /// Both ends must last until the stream has been waited for.
  template <class T>
  void copy(T* to, const T* from, std::size_t count) const {
    if (count == 0) return;
    check(cudaMemcpyAsync(to, from, count * sizeof(T), cudaMemcpyDefault, get()), "copying");
  }

  /// Returns once the host's copy may go. On some systems the device reads it in place.
  template <class T>
  void upload(T* to, const T* from, std::size_t count) const {
    copy(to, from, count);
    if (count > 0) wait();
  }

  template <class T>
  void fill_bytes(T* to, int byte, std::size_t count) const {
    check(cudaMemsetAsync(to, byte, count * sizeof(T), get()), "clearing memory");
  }

  /// Holds later work on this stream until `other` has done all it was given so far.
  void follow(const Stream& other) const {
    check_cuda(cudaEventRecord(other.reached_.get(), other.get()), "recording an event");
    check_cuda(cudaStreamWaitEvent(get(), other.reached_.get(), 0), "ordering streams");
  }

  /// Blocks the host.
  void wait() const { check(cudaStreamSynchronize(get()), "running kernels"); }

 private:
  /// No copy may still be under way when the exception takes its caller's locals.
  void check(cudaError_t status, const char* doing) const {
    if (status != cudaSuccess) static_cast<void>(cudaStreamSynchronize(get()));
    check_cuda(status, doing);
  }

  int device_ = 0;
  std::unique_ptr<CUstream_st, Release<cudaStreamDestroy>> stream_;
  Event reached_ = make_event(cudaEventDisableTiming);
};

}  // namespace kelpie::detail
