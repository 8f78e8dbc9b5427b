#include <cub/device/device_radix_sort.cuh>

#include "kernels/cuda/sort/key_sort.cuh"

namespace kelpie::detail {

KeySort::KeySort(std::uint32_t capacity)
    : capacity_(capacity),
      keys_(device_array<Wide>(2 * capacity_)),
      values_(device_array<std::uint32_t>(2 * capacity_)) {
  sort(nullptr, capacity, 64);
  scratch_ = device_array<char>(scratch_bytes_);
}

void KeySort::enqueue(const Stream& stream, std::uint32_t count, int bits) {
  sort(stream.get(), count, bits);
}

void KeySort::sort(cudaStream_t stream, std::uint32_t count, int bits) {
  // CUB would take an error that the calling program has handled for its own.
  static_cast<void>(cudaGetLastError());
  check_cuda(cub::DeviceRadixSort::SortPairs(scratch_.get(), scratch_bytes_, unsorted().keys,
                                             sorted().keys, unsorted().values, sorted().values,
                                             count, 0, bits, stream),
             "sorting");
}

}  // namespace kelpie::detail
