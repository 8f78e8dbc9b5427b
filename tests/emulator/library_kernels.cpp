// What NVRTC would compile, with a description of each kernel for the emulated driver.
#include <cuda.h>

#include "kernels/cuda/step/rule_library.cu"  // NOLINT(bugprone-suspicious-include)

namespace kelpie::detail {
namespace {

template <auto kKernel, class First, class Second>
constexpr CUkern_st described(void (* /*kernel*/)(First, Second)) {
  return {[](const void* first, const void* second) {
            kKernel(*static_cast<const First*>(first), *static_cast<const Second*>(second));
          },
          {sizeof(First), sizeof(Second)}};
}

}  // namespace

#define KELPIE_DESCRIBE(kernel) constinit CUkern_st kernel##_emulated = described<kernel>(kernel)
extern "C" {
KELPIE_DESCRIBE(kelpie_step);
KELPIE_DESCRIBE(kelpie_step_general);
KELPIE_DESCRIBE(kelpie_add_sums);
KELPIE_DESCRIBE(kelpie_find_nearest);
}

}  // namespace kelpie::detail
