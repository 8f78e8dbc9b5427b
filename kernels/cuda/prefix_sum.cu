#include <thrust/execution_policy.h>
#include <thrust/scan.h>

#include "kernels/cuda/prefix_sum.cuh"

namespace kelpie::detail {

PrefixSum::PrefixSum(std::uint32_t* counts, std::uint32_t* sums, std::size_t size,
                     const Stream& stream)
    : counts_(counts), sums_(sums), size_(size) {
  stream.fill_bytes(counts, 0, size);
  enqueue(stream);
}

void PrefixSum::enqueue(const Stream& stream) {
  // Thrust reports a failed CUDA call by throwing.
  thrust::exclusive_scan(thrust::cuda::par_nosync(*this).on(stream.get()), counts_, counts_ + size_,
                         sums_);
}

char* PrefixSum::allocate(std::ptrdiff_t bytes) {
  if (bytes > scratch_bytes_) {
    scratch_ = device_array<char>(bytes);
    scratch_bytes_ = bytes;
  }
  return scratch_.get();
}

}  // namespace kelpie::detail
