#pragma once

#include "kernels/cuda/runtime.cuh"

namespace kelpie::detail {

/// Gives each of `size` counts the sum of those before it, without allocating or waiting.
class PrefixSum {
 public:
  /// Zeroes `counts` and sums them once, which tells how much scratch memory Thrust wants. `sums`
  /// may be the same array.
  PrefixSum(std::uint32_t* counts, std::uint32_t* sums, std::size_t size, const Stream& stream);

  void enqueue(const Stream& stream);

  // Thrust's allocator interface.
  using value_type = char;
  char* allocate(std::ptrdiff_t bytes);
  void deallocate(char* /*memory*/, std::size_t /*bytes*/) {}

 private:
  std::uint32_t* counts_;
  std::uint32_t* sums_;
  std::size_t size_;
  DeviceArray<char> scratch_;
  std::ptrdiff_t scratch_bytes_ = 0;
};

}  // namespace kelpie::detail
