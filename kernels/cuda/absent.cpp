// The CUDA back end of a build without nvcc.
#include <fcntl.h>
#include <unistd.h>

#include "kernels/common/measure/measure_kernels.hpp"
#include "kernels/cuda/backend.hpp"

namespace kelpie::detail {

CudaDevice find_cuda_device(int /*preferred*/) {
  // A scheduler denies a job the cards that it did not ask for.
  const int card = open("/dev/nvidia0", O_RDONLY | O_CLOEXEC);
  if (card < 0) return {.description = kBuiltWithoutCuda};
  close(card);
  return {.present = true,
          .description =
              std::string(kBuiltWithoutCuda) + "; install the CUDA toolkit, and build it again"};
}

void use_cuda_device(int /*number*/) { throw RunError(kBuiltWithoutCuda); }

std::unique_ptr<FlockEngine> make_cuda_flock(const FlockSetup& /*setup*/) {
  throw RunError(kBuiltWithoutCuda);
}

std::unique_ptr<MeasureKernels> cuda_measure_kernels(const Space& /*space*/) {
  throw RunError(kBuiltWithoutCuda);
}

CudaKernels load_cuda_kernels(const std::function<std::string(CudaTarget)>& /*compile*/) {
  throw RunError(kBuiltWithoutCuda);
}

double cuda_flock_bytes(const FlockSetup& /*setup*/) { throw RunError(kBuiltWithoutCuda); }

}  // namespace kelpie::detail
