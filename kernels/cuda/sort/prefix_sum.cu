#include <cub/device/device_scan.cuh>

#include "kernels/cuda/sort/prefix_sum.cuh"

namespace kelpie::detail {

PrefixSum::PrefixSum(std::uint32_t* counts, std::uint32_t* sums, std::uint32_t size)
    : counts_(counts), sums_(sums), size_(size) {
  scan(nullptr);
  scratch_ = device_array<char>(scratch_bytes_);
}

void PrefixSum::enqueue(const Stream& stream) { scan(stream.get()); }

void PrefixSum::scan(cudaStream_t stream) {
  // CUB would take an error that the calling program has handled for its own.
  static_cast<void>(cudaGetLastError());
  check_cuda(
      cub::DeviceScan::ExclusiveSum(scratch_.get(), scratch_bytes_, counts_, sums_, size_, stream),
      "scanning");
}

}  // namespace kelpie::detail
