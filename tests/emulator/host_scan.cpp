#include "host_scan.hpp"

#include <thrust/execution_policy.h>
#include <thrust/scan.h>

namespace emulator {

template <class T>
void host_scan(const T* first, const T* last, T* result) {
  thrust::exclusive_scan(thrust::device, first, last, result);
}

template void host_scan(const std::uint32_t*, const std::uint32_t*, std::uint32_t*);
template void host_scan(const unsigned long long*, const unsigned long long*, unsigned long long*);

}  // namespace emulator
