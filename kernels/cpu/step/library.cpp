#include "kernels/cpu/step/library.hpp"

#include <dlfcn.h>

namespace kelpie::detail {

CpuKernel load_cpu_kernel(const std::string& path, Simd simd, int dimensions) {
  void* const library = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
  void* const connect = library != nullptr ? dlsym(library, "kelpie_connect") : nullptr;
  if (connect == nullptr) {
    throw RunError(std::string("cannot load the compiled model: ") + dlerror() +
                   "; set KELPIE_CACHE to a folder whose programs may run");
  }
  EngineCalls calls = {.aim = &Vicinity::aim,
                       .vacate = &SortedAgents::vacate,
                       .row_around = &SortedAgents::row_around,
                       .add_birth = &Changes::add_birth};
  with_simd(simd, [&]<Simd kSimd> {
    calls.find_candidates = dimensions == 2 ? find_candidates<kSimd, 2> : find_candidates<kSimd, 3>;
  });
  const CpuKernel kernel = reinterpret_cast<decltype(&kelpie_connect)>(connect)(&calls);
  if (kernel == nullptr)
    throw RunError(path + ": its compiler lays types out in another way; set CXX to another");
  return kernel;
}

}  // namespace kelpie::detail
