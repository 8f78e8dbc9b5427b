#include "kernels/cuda/backend.hpp"
#include "kernels/cuda/runtime.cuh"

namespace kelpie::detail {
namespace {

__global__ void do_nothing() {}

}  // namespace

CudaDevice find_cuda_device(int preferred) {
  // Without a driver the count is left unwritten.
  int count = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  if (status == cudaErrorInsufficientDriver) {
    return {false, "there is no NVIDIA driver, or it is older than CUDA " +
                       std::to_string(CUDART_VERSION / 1000)};
  }
  if (status != cudaSuccess) return {false, cudaGetErrorString(status)};
  if (count == 0) return {false, "no GPU is visible"};

  std::string name = "the GPU";
  try {
    const int device = preferred % count;
    check_cuda(cudaSetDevice(device), "choosing it");
    cudaDeviceProp properties = {};
    check_cuda(cudaGetDeviceProperties(&properties, device), "reading its properties");
    name = std::string(properties.name) + ", sm_" + std::to_string(properties.major) +
           std::to_string(properties.minor);
    // This fails if the build has no code for the device.
    const Stream stream;
    stream.for_each(1, do_nothing);
    stream.wait();
    std::size_t free = 0;
    std::size_t total = 0;
    check_cuda(cudaMemGetInfo(&free, &total), "reading its free memory");
    return {true, name, static_cast<double>(free)};
  } catch (const RunError& error) {
    return {false, name + " cannot be used: " + error.what()};
  }
}

}  // namespace kelpie::detail
