// All that the rest of Kelpie knows of CUDA. A build without nvcc takes these from absent.cpp.
#pragma once

#include <array>
#include <memory>

#include "kernels/common/step/flock_part.hpp"
#include "kernels/cuda/device_error.hpp"

namespace kelpie::detail {

struct CudaDevice {
  bool usable = false;
  bool present = false;     ///< Whether there is a GPU, usable or not.
  std::string description;  ///< Its name, or why none can be used and what to do.
  double free_bytes = 0;
  int number = 0;
  std::array<char, 16> uuid = {};  ///< The same in every process that has this card.
};

/// Makes this thread use the first GPU that works, counting round from the one numbered
/// `preferred`.
CudaDevice find_cuda_device(int preferred = 0);
void use_cuda_device(int number);

std::unique_ptr<FlockEngine> make_cuda_flock(const FlockSetup& setup);
/// What that allocates on the device.
double cuda_flock_bytes(const FlockSetup& setup);

class MeasureKernels;
std::unique_ptr<MeasureKernels> cuda_measure_kernels(const Space& space);

struct CudaTarget {
  int architecture;  ///< As 80 for sm_80.
  int driver;        ///< The newest major version of CUDA that it runs.
};
using CudaKernels = std::function<void(const void* rule, const CudaPass&)>;

/// Loads the image that `compile` makes of rule_library.cu for this thread's GPU.
CudaKernels load_cuda_kernels(const std::function<std::string(CudaTarget)>& compile);

}  // namespace kelpie::detail
