#include <cuda_runtime.h>

#include <cstdlib>
#include <deque>
#include <map>
#include <memory>
#include <mutex>
#include <set>

#include "device.hpp"

struct CUstream_st {
  struct Queue {
    std::deque<std::function<void()>> work;
    std::uint64_t done = 0;

    void run_until(std::uint64_t count) {
      for (; done < count; ++done) {
        work.front()();
        work.pop_front();
      }
    }
    [[nodiscard]] std::uint64_t given() const { return done + work.size(); }
  };
  std::shared_ptr<Queue> queue = std::make_shared<Queue>();
};

struct CUevent_st {
  std::function<void()> reach = [] {};
};

namespace emulator {
namespace {

std::recursive_mutex mutex;
std::set<cudaStream_t> streams;
struct Allocation {
  std::size_t bytes;
  bool pinned;
};
std::map<const char*, Allocation, std::greater<>> allocations;
bool kernel_failed = false;
void* shared_memory = nullptr;

void catch_up(cudaStream_t stream) { stream->queue->run_until(stream->queue->given()); }

const Allocation* allocation_of(const void* pointer) {
  const std::lock_guard lock(mutex);
  const char* at = static_cast<const char*>(pointer);
  const auto below = allocations.lower_bound(at);
  return below != allocations.end() && at < below->first + below->second.bytes ? &below->second
                                                                               : nullptr;
}

/// Makes one runtime call, unless it is the one that is to fail.
template <class Body>
cudaError_t call(Body body) {
  const std::lock_guard lock(mutex);
  if (++device().calls == device().failing_call) return cudaErrorInvalidValue;
  body();
  return std::exchange(kernel_failed, false) ? cudaErrorLaunchFailure : cudaSuccess;
}

cudaError_t enqueue(cudaStream_t stream, std::function<void()> work) {
  return call([&] { stream->queue->work.push_back(std::move(work)); });
}

cudaError_t allocate(void** memory, std::size_t bytes, bool pin) {
  return call([&] {
    if (posix_memalign(memory, 256, bytes) != 0) std::abort();
    std::memset(*memory, 0xcd, bytes);
    allocations[static_cast<char*>(*memory)] = {bytes, pin};
    ++device().allocations;
    ++device().live_allocations;
  });
}

}  // namespace

Device& device() {
  static Device instance;
  return instance;
}

void enqueue_library_call(cudaStream_t stream, std::function<void()> call) {
  const std::lock_guard lock(mutex);
  stream->queue->work.push_back(std::move(call));
}

cudaError_t enqueue_kernel(const cudaLaunchConfig_t& config, std::function<void()> thread) {
  if (config.gridDim.x == 0 || config.blockDim.x == 0 || config.blockDim.x > 1024 ||
      config.dynamicSmemBytes > std::size_t{48} * 1024) {
    return cudaErrorInvalidConfiguration;
  }
  ++device().launches;
  return enqueue(config.stream, [config, thread = std::move(thread)] {
    blockDim = config.blockDim;
    for (const unsigned block : shuffled(config.gridDim.x)) {
      blockIdx.x = block;
      std::vector<unsigned char> shared(config.dynamicSmemBytes, 0xcd);
      shared_memory = shared.data();
      kernel_failed |= !run_block(config.blockDim.x, thread);
    }
  });
}

}  // namespace emulator

using emulator::call;
using emulator::device;

void* dynamic_shared_memory() { return emulator::shared_memory; }

const char* cudaGetErrorString(cudaError_t error) {
  return error == cudaErrorLaunchFailure ? "threads missed a barrier" : "emulated failure";
}

cudaError_t cudaGetDeviceCount(int* count) {
  return device().has_driver ? call([&] { *count = 1; }) : cudaErrorInsufficientDriver;
}

cudaError_t cudaGetDevice(int* number) {
  return call([&] { *number = 0; });
}

cudaError_t cudaSetDevice(int number) {
  return number == 0 ? call([] {}) : cudaErrorInvalidValue;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int /*device*/) {
  return call([&] { *properties = {"emulated GPU", 7, 5}; });
}

cudaError_t cudaMemGetInfo(std::size_t* free, std::size_t* total) {
  return call([&] { *free = *total = 1'000'000'000; });
}

cudaError_t cudaMalloc(void** memory, std::size_t bytes) {
  return emulator::allocate(memory, bytes, false);
}

cudaError_t cudaMallocHost(void** memory, std::size_t bytes) {
  return emulator::allocate(memory, bytes, true);
}

// As on a device, freeing waits for all work.
cudaError_t cudaFree(void* memory) {
  const std::lock_guard lock(emulator::mutex);
  for (cudaStream_t stream : emulator::streams) emulator::catch_up(stream);
  ++device().host_waits;
  --device().live_allocations;
  emulator::allocations.erase(static_cast<char*>(memory));
  std::free(memory);
  return cudaSuccess;
}

cudaError_t cudaFreeHost(void* memory) { return cudaFree(memory); }

cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind /*kind*/,
                            cudaStream_t stream) {
  // The driver stages pageable memory before the call returns.
  std::vector<char> staged;
  if (emulator::allocation_of(from) == nullptr)
    staged.assign(static_cast<const char*>(from), static_cast<const char*>(from) + bytes);
  const emulator::Allocation* target = emulator::allocation_of(to);
  const bool frame = target != nullptr && target->pinned && bytes > 64;
  return emulator::enqueue(stream, [=] {
    std::memcpy(to, staged.empty() ? from : staged.data(), bytes);
    if (frame && device().corrupts_copies) *static_cast<unsigned char*>(to) ^= 1U;
  });
}

cudaError_t cudaMemsetAsync(void* to, int byte, std::size_t bytes, cudaStream_t stream) {
  return emulator::enqueue(stream, [=] { std::memset(to, byte, bytes); });
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned /*flags*/) {
  return call([&] { emulator::streams.insert(*stream = new CUstream_st); });
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  const std::lock_guard lock(emulator::mutex);
  emulator::catch_up(stream);
  emulator::streams.erase(stream);
  delete stream;
  return cudaSuccess;
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  return call([&] {
    ++device().host_waits;
    emulator::catch_up(stream);
  });
}

cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned /*flags*/) {
  return emulator::enqueue(stream, event->reach);
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned /*flags*/) {
  return call([&] { *event = new CUevent_st; });
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
  delete event;
  return cudaSuccess;
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  return call([&] {
    event->reach = [queue = stream->queue, count = stream->queue->given()] {
      queue->run_until(count);
    };
  });
}
