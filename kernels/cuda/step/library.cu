// Loads and launches what NVRTC made of rule_library.cu. The runtime has calls for that only since
// CUDA 12.8, so this asks the driver.
#include <cuda.h>

#include "kernels/cuda/backend.hpp"
#include "kernels/cuda/step/pass.cuh"

namespace kelpie::detail {
namespace {

template <class Function>
Function* from_driver(const char* name) {
  void* function = nullptr;
#if CUDART_VERSION >= 12050
  check_cuda(cudaGetDriverEntryPointByVersion(name, &function, 12000, cudaEnableDefault, nullptr),
             "asking the driver");
#else
  check_cuda(cudaGetDriverEntryPoint(name, &function, cudaEnableDefault, nullptr),
             "asking the driver");
#endif
  if (function == nullptr) throw DeviceError(std::string("the CUDA driver has no ") + name);
  return reinterpret_cast<Function*>(function);
}

/// The driver and the runtime number their errors alike.
void check_driver(CUresult status, const char* doing) {
  check_cuda(static_cast<cudaError_t>(status), doing);
}

/// It stays loaded, as a recorded graph may outlive its rule.
class Library {
 public:
  explicit Library(const std::string& image) {
    CUlibrary library = nullptr;
    check_driver(from_driver<decltype(cuLibraryLoadData)>("cuLibraryLoadData")(
                     &library, image.c_str(), nullptr, nullptr, 0, nullptr, nullptr, 0),
                 "loading the model");
    const auto find = [&](const char* name) {
      CUkernel kernel = nullptr;
      check_driver(
          from_driver<decltype(cuLibraryGetKernel)>("cuLibraryGetKernel")(&kernel, library, name),
          "loading the model");
      return kernel;
    };
    step_ = find("kelpie_step");
    step_general_ = find("kelpie_step_general");
    add_sums_ = find("kelpie_add_sums");
    find_nearest_ = find("kelpie_find_nearest");
  }

  /// Without a `rule`, the kernel's is a pointer to its table.
  void operator()(const void* rule, const CudaPass& pass) const {
    if (rule == nullptr) rule = &pass.table;
    if (pass.task == Task::add_sums) return launch(add_sums_, pass, rule, &pass.step);
    if (pass.task == Task::find_nearest) return launch(find_nearest_, pass, rule, &pass.query);
    const auto launch_step = [&](const auto& launched) {
      launch(pass.is_general() ? step_general_ : step_, pass, rule, &launched);
    };
    if (pass.searched.size() > kSpeciesInALaunch) return launch_step(pass.launch<kMostSpecies>());
    // A launch copies only as many species as its kernel has.
    launch_step(pass.launch<kSpeciesInALaunch>());
  }

 private:
  void launch(CUkernel kernel, const CudaPass& pass, const void* rule, const void* task) const {
    const auto blocks = static_cast<unsigned>((pass.threads() + kBlockThreads - 1) / kBlockThreads);
    void* arguments[] = {const_cast<void*>(rule), const_cast<void*>(task)};
    check_driver(launch_(reinterpret_cast<CUfunction>(kernel), blocks, 1, 1, kBlockThreads, 1, 1, 0,
                         pass.stream->get(), arguments, nullptr),
                 "launching a kernel");
  }

  decltype(cuLaunchKernel)* launch_ = from_driver<decltype(cuLaunchKernel)>("cuLaunchKernel");
  CUkernel step_;
  CUkernel step_general_;
  CUkernel add_sums_;
  CUkernel find_nearest_;
};

}  // namespace

CudaKernels load_cuda_kernels(const std::function<std::string(CudaTarget)>& compile) {
  if (forked_from_cuda()) refuse_forked_process();
  int number = 0;
  int driver = 0;
  cudaDeviceProp card = {};
  check_cuda(cudaGetDevice(&number), "choosing the device");
  check_cuda(cudaSetDevice(number), "choosing the device");
  check_cuda(cudaGetDeviceProperties(&card, number), "asking the driver");
  check_cuda(cudaDriverGetVersion(&driver), "asking the driver");
  return Library(compile({10 * card.major + card.minor, driver / 1000}));
}

}  // namespace kelpie::detail
