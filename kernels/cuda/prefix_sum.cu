#include <thrust/execution_policy.h>
#include <thrust/scan.h>

#include "kernels/cuda/prefix_sum.cuh"

namespace kelpie::detail {

template <class T>
PrefixSum<T>::PrefixSum(T* counts, std::size_t size, const Stream& stream)
    : counts_(counts), size_(size) {
  stream.fill_bytes(counts, 0, size);
  enqueue(stream);
}

template <class T>
void PrefixSum<T>::enqueue(const Stream& stream) {
  // Thrust reports a failed CUDA call by throwing.
  thrust::exclusive_scan(thrust::cuda::par_nosync(*this).on(stream.get()), counts_, counts_ + size_,
                         counts_);
}

template <class T>
char* PrefixSum<T>::allocate(std::ptrdiff_t bytes) {
  if (bytes > scratch_bytes_) {
    scratch_ = device_array<char>(bytes);
    scratch_bytes_ = bytes;
  }
  return scratch_.get();
}

template class PrefixSum<std::uint32_t>;
template class PrefixSum<unsigned long long>;

}  // namespace kelpie::detail
