// The CUDA back end of a build without nvcc.
#include "kernels/cuda/backend.hpp"

namespace kelpie::detail {
namespace {

constexpr const char* kReason = "this build has no CUDA, as nvcc was not found or was turned off";

}  // namespace

CudaDevice find_cuda_device(int /*preferred*/) { return {false, kReason}; }

std::unique_ptr<FlockEngine> make_cuda_flock(const FlockSetup& /*setup*/) {
  throw RunError(kReason);
}

std::unique_ptr<Engine> make_cuda_herd(const herding::HerdSetup& /*setup*/) {
  throw RunError(kReason);
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): the real one keeps it.
std::unique_ptr<Engine> make_cuda_lattice(lattice::LatticeSetup /*setup*/) {
  throw RunError(kReason);
}

bool fits_a_cuda_block(const herding::HerdSetup& /*setup*/) { return false; }

void run_cuda_herds(const std::vector<HerdRun>& /*runs*/) { throw RunError(kReason); }

}  // namespace kelpie::detail
