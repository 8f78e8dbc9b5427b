#include "models/traced/kernels.hpp"

namespace kelpie::detail {

template <Simd kSimd>
void TracedKernels::pass_on_cpu(const void* rule, const CpuPass& pass) {
  const Bound& bound = *static_cast<const Bound*>(rule);
  const void* const constants = bound.constants.data();
  bound.loaded().cpu[static_cast<int>(kSimd)](bound.has_table() ? &constants : constants, pass);
}

void TracedKernels::pass_on_cuda(const void* rule, const CudaPass& pass) {
  const Bound& bound = *static_cast<const Bound*>(rule);
  bound.loaded().cuda(bound.has_table() ? nullptr : bound.constants.data(), pass);
}

void TracedKernels::ready_cpu(const void* rule, Simd simd) {
  const Bound& bound = *static_cast<const Bound*>(rule);
  const std::lock_guard lock(bound.kernels->loading_);
  CpuKernel& kernel = bound.loaded().cpu[static_cast<int>(simd)];
  if (kernel != nullptr) return;
  kernel = load_cpu_kernel(bound.kernels->program().compile_for_cpu(bound.dimensions, simd), simd,
                           bound.dimensions);
}

void TracedKernels::ready_cuda(const void* rule, bool required) {
  const Bound& bound = *static_cast<const Bound*>(rule);
  const std::lock_guard lock(bound.kernels->loading_);
  if (bound.loaded().cuda) return;
  bound.loaded().cuda = load_cuda_kernels([&](CudaTarget target) {
    return bound.kernels->program().compile_for_cuda(bound.dimensions, target, required);
  });
}

CompiledRule TracedKernels::rule(const Program::Values& values, int dimensions, Uses uses) {
  Program::Plan plan = program_->plan(values);
  uses.species = static_cast<int>(plan.reach.size());
  uses.phases = static_cast<int>(plan.phases.size());
  uses.claims = plan.claims;
  uses.delays = static_cast<int>(plan.lags.size());
  uses.chosen = plan.chosen;
  uses.voronoi =
      std::ranges::any_of(plan.phases, [](const Phase& one) { return one.voronoi != 0; });
  uses.sums = plan.sums;
  uses.sum_stages = plan.sum_stages;
  uses.bests = std::ranges::max(plan.bests);
  uses.nearest = std::ranges::any_of(plan.nearest, [](Nearest wanted) { return wanted.count > 0; });
  const auto bound =
      std::make_shared<Bound>(Bound{shared_from_this(), dimensions, std::move(plan.constants)});
  return {bound,
          uses,
          std::move(plan.reach),
          std::move(plan.nearest),
          {pass_on_cpu<Simd::portable>, pass_on_cpu<Simd::avx2>, pass_on_cpu<Simd::avx512>},
          pass_on_cuda,
          std::as_bytes(
              std::span(bound->constants).first(bound->has_table() ? bound->constants.size() : 0)),
          ready_cpu,
          ready_cuda,
          plan.jumps,
          std::move(plan.bests),
          plan.skips_nearest,
          false,
          std::move(plan.phases),
          std::move(plan.lags),
          std::move(plan.farthest),
          std::move(plan.checks)};
}

}  // namespace kelpie::detail
