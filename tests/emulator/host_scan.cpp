#include "host_scan.hpp"

#include <thrust/execution_policy.h>
#include <thrust/scan.h>

namespace emulator {

void host_scan(const std::uint32_t* first, const std::uint32_t* last, std::uint32_t* result) {
  thrust::exclusive_scan(thrust::device, first, last, result);
}

}  // namespace emulator
