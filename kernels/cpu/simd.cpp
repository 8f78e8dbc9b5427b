#include "kernels/cpu/simd.hpp"

namespace kelpie::detail {

std::string_view name_of(Simd simd) {
  constexpr std::string_view kNames[] = {"portable", "avx2", "avx512"};
  return kNames[static_cast<int>(simd)];
}

std::vector<Simd> supported_simd() {
  std::vector<Simd> supported = {Simd::portable};
#ifdef __x86_64__
  // These mirror the compiler flags in cmake/KelpieKernels.cmake.
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma") ||
      !__builtin_cpu_supports("bmi2")) {
    return supported;
  }
  supported.push_back(Simd::avx2);
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") &&
      __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw")) {
    supported.push_back(Simd::avx512);
  }
#endif
  return supported;
}

}  // namespace kelpie::detail
