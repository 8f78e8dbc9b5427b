#pragma once

#include "kernels/cuda/backend.hpp"
#include "models/common/scenario.hpp"

namespace kelpie::detail {

/// The GPU gave other bits than the CPU.
class DeviceMismatch : public DeviceError {
 public:
  using DeviceError::DeviceError;
};

/// Steps a small run on the kernels that `scenario` uses, with those for passing agents between
/// ranks if it is `split`. Throws DeviceMismatch unless the CPU gives the same bits.
void check_cuda_against_cpu(const Scenario& scenario, const CpuOptions& cpu, bool split = false);

/// Finds and checks a GPU for each rank. It is usable on all ranks or on none, since the slowest
/// sets the pace; and its free bytes are the least that any rank has to itself. Throws
/// DeviceMismatch on all ranks if any has one.
CudaDevice agree_on_gpu(const Scenario& scenario, const CpuOptions& cpu, const Ranks& ranks,
                        bool split = false, bool required = true);

}  // namespace kelpie::detail
