#pragma once

#include "kernels/cuda/runtime.cuh"

namespace kelpie::detail {

/// Gives each of `size` counts the sum of those before it, without allocating or waiting.
class PrefixSum {
 public:
  /// `sums` may be the same array as `counts`.
  PrefixSum(std::uint32_t* counts, std::uint32_t* sums, std::uint32_t size);

  void enqueue(const Stream& stream);

 private:
  /// Without scratch memory, this only finds how much is needed.
  void scan(cudaStream_t stream);

  std::uint32_t* counts_;
  std::uint32_t* sums_;
  std::uint32_t size_;
  DeviceArray<char> scratch_;
  std::size_t scratch_bytes_ = 0;
};

}  // namespace kelpie::detail
