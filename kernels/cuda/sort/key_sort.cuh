#pragma once

#include "kernels/common/atomics.hpp"
#include "kernels/cuda/runtime.cuh"

namespace kelpie::detail {

/// A stable sort of values by their keys, without allocating or waiting.
class KeySort {
 public:
  /// Three copies of each pair, with the library's own.
  static constexpr double kBytesPerKey = 3 * 12;

  struct Pairs {
    Wide* keys;
    std::uint32_t* values;
  };

  explicit KeySort(std::uint32_t capacity);

  [[nodiscard]] Pairs unsorted() const { return {keys_.get(), values_.get()}; }
  [[nodiscard]] Pairs sorted() const {
    return {keys_.get() + capacity_, values_.get() + capacity_};
  }
  /// By the lowest `bits` of the keys.
  void enqueue(const Stream& stream, std::uint32_t count, int bits);

 private:
  /// Without scratch memory, this only finds how much is needed.
  void sort(cudaStream_t stream, std::uint32_t count, int bits);

  std::size_t capacity_;
  DeviceArray<Wide> keys_;
  DeviceArray<std::uint32_t> values_;
  DeviceArray<char> scratch_;
  std::size_t scratch_bytes_ = 0;
};

}  // namespace kelpie::detail
