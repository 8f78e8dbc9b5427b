// All that the rest of Kelpie knows of CUDA. A build without nvcc takes these from absent.cpp.
#pragma once

#include <memory>

#include "kernels/common/flock_part.hpp"
#include "models/lattice/board.hpp"
#include "models/shepherd/host_herd.hpp"

namespace kelpie::detail {

struct CudaDevice {
  bool usable = false;
  std::string description;  ///< Its name, or why there is none.
  double free_bytes = 0;
};

/// Of several GPUs, takes the one numbered `preferred`, counting round.
CudaDevice find_cuda_device(int preferred = 0);

std::unique_ptr<FlockEngine> make_cuda_flock(const FlockSetup& setup);

std::unique_ptr<Engine> make_cuda_herd(const herding::HerdSetup& setup);

std::unique_ptr<Engine> make_cuda_lattice(lattice::LatticeSetup setup);

struct HerdRun {
  herding::HerdSetup setup;
  std::uint64_t steps;
  State* state;
};

bool fits_a_cuda_block(const herding::HerdSetup& setup);
/// Takes herds that each fit a block to their ends, side by side.
void run_cuda_herds(const std::vector<HerdRun>& runs);

}  // namespace kelpie::detail
