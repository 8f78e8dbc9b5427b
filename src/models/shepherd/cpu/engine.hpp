#pragma once

#include "kernels/common/engine.hpp"
#include "models/shepherd/host_herd.hpp"

namespace kelpie::detail {

std::unique_ptr<Engine> make_cpu_herd(const herding::HerdSetup& setup, const CpuOptions& options);

/// The 32-bit words of working memory that lanes need for so many sheep and dogs.
constexpr std::size_t herd_workspace(std::size_t sheep, std::size_t dogs) {
  return 48 * sheep + 2 * dogs + 8192;
}

/// Each takes up to `steps` steps.
template <Simd>
void advance_small_herd(const herding::Herd& herd, std::uint64_t steps, void* workspace);
template <Simd>
void advance_herd_in_rows(const herding::Herd& herd, herding::HerdRows& rows, std::uint64_t steps,
                          int threads);
template <Simd>
void advance_herd_in_cells(const herding::Herd& herd, std::uint64_t steps, int threads);

}  // namespace kelpie::detail
