#include <cstdlib>
#include <map>

#include "calls.hpp"

namespace emulator {
namespace {

constexpr int kPinned = -1;

struct Allocation {
  std::size_t bytes;
  int card;
};
std::map<const char*, Allocation, std::greater<>> allocations;

const Allocation* allocation_of(const void* pointer) {
  const char* at = static_cast<const char*>(pointer);
  const auto below = allocations.lower_bound(at);
  return below != allocations.end() && at < below->first + below->second.bytes ? &below->second
                                                                               : nullptr;
}

std::size_t free_bytes(int card) {
  std::size_t free = device().cards.at(card).bytes;
  for (const auto& entry : allocations)
    free -= entry.second.card == card ? std::min(free, entry.second.bytes) : 0;
  return free;
}

cudaError_t allocate(void** memory, std::size_t bytes, int card) {
  return attempt([&] {
    if (any_stream_is_recording()) return cudaErrorStreamCaptureUnsupported;
    if (card != kPinned && bytes > free_bytes(card)) return cudaErrorMemoryAllocation;
    if (posix_memalign(memory, 256, bytes) != 0) std::abort();
    std::memset(*memory, 0xcd, bytes);
    allocations[static_cast<char*>(*memory)] = {bytes, card};
    ++device().allocations;
    ++device().live_allocations;
    return cudaSuccess;
  });
}

}  // namespace
}  // namespace emulator

using emulator::current_card;
using emulator::device;

cudaError_t cudaMemGetInfo(std::size_t* free, std::size_t* total) {
  return emulator::call([&] {
    *free = emulator::free_bytes(current_card());
    *total = device().cards.at(current_card()).bytes;
  });
}

cudaError_t cudaMalloc(void** memory, std::size_t bytes) {
  return emulator::allocate(memory, bytes, current_card());
}

cudaError_t cudaMallocHost(void** memory, std::size_t bytes) {
  return emulator::allocate(memory, bytes, emulator::kPinned);
}

// As on a device, freeing waits for all work.
cudaError_t cudaFree(void* memory) {
  const std::lock_guard lock(emulator::mutex());
  emulator::run_all_streams();
  ++device().host_waits;
  --device().live_allocations;
  emulator::allocations.erase(static_cast<char*>(memory));
  std::free(memory);
  return cudaSuccess;
}

cudaError_t cudaFreeHost(void* memory) { return cudaFree(memory); }

cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind /*kind*/,
                            cudaStream_t stream) {
  const std::lock_guard lock(emulator::mutex());
  // A driver may stage pageable memory before the call returns, but need not.
  const emulator::Allocation* target = emulator::allocation_of(to);
  const bool frame = target != nullptr && target->card == emulator::kPinned && bytes > 64;
  if (target == nullptr || target->card == emulator::kPinned) device().bytes_to_host += bytes;
  return emulator::enqueue(stream, [=] {
    std::memcpy(to, from, bytes);
    if (frame && device().corrupts_copies) *static_cast<unsigned char*>(to) ^= 1U;
  });
}

cudaError_t cudaMemsetAsync(void* to, int byte, std::size_t bytes, cudaStream_t stream) {
  return emulator::enqueue(stream, [=] { std::memset(to, byte, bytes); });
}
