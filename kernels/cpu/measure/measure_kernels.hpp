#pragma once

#include "kernels/common/engine.hpp"
#include "kernels/common/measure/measure_kernels.hpp"

namespace kelpie::detail {

/// It allocates nothing until it is asked about neighbours.
std::unique_ptr<MeasureKernels> cpu_measure_kernels(const Space& space, const CpuOptions& options);

}  // namespace kelpie::detail
