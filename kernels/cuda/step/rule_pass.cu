// Applies the rule KELPIE_RULE with a thread for each agent.
#include KELPIE_RULE_HEADER
#include "kelpie/detail/compiled_rule.hpp"
#include "kernels/cuda/step/pass.cuh"
#include "kernels/cuda/step/rule_threads.cuh"

namespace kelpie::detail {
namespace {

/// A rule that is known to fit in fewer says so.
template <class Rule>
constexpr int most_registers() {
  if constexpr (requires { Rule::kRegisters; }) return Rule::kRegisters;
  return 128;
}

// Before CUDA 12.4, registers can only be limited through the blocks that must fit beside each
// other.
#ifdef __maxnreg__
#define KELPIE_REGISTERS(most) __maxnreg__(most)
#else
#define KELPIE_REGISTERS(most) \
  __launch_bounds__(kBlockThreads, 65536 / kBlockThreads / ((most + 15) / 16 * 16))
#endif

template <int D, bool kOutsiders, bool kGeneral, class Rule>
__global__ void KELPIE_REGISTERS(most_registers<Rule>())
    step_agents(const __grid_constant__ Rule rule,
                const __grid_constant__ StepLaunch<Needs<Rule>::kSpecies> pass) {
  step_agent<D, kOutsiders, kGeneral>(rule, pass);
}

template <int D, class Rule>
__global__ void add_sums(const __grid_constant__ Rule rule,
                         const __grid_constant__ SpeciesStep pass) {
  add_terms<D>(rule, pass);
}

template <int D, class Rule>
__global__ void find_nearest(const __grid_constant__ Rule rule,
                             const __grid_constant__ TreeQuery<4> query) {
  list_nearest<D>(rule, query);
}

template <bool kOutsiders, bool kGeneral, class Rule>
void launch(const Rule& rule, const CudaPass& pass) {
  auto kernel = step_agents<2, kOutsiders, kGeneral, Rule>;
  if constexpr (!requires { requires Rule::kOnlyDimensions == 2; }) {
    if (pass.step.space.dimensions == 3) kernel = step_agents<3, kOutsiders, kGeneral, Rule>;
  }
  pass.stream->for_each(pass.threads(), kernel, rule, pass.launch<Needs<Rule>::kSpecies>());
}

template <class Rule>
void launch_step(const Rule& rule, const CudaPass& pass) {
  if constexpr (HasOutsiders<Rule>) {
    if (pass.step.species == 1) return launch<true, true>(rule, pass);
  }
  // Tiny boxes and fences can do without kernels of their own for each option.
  if (pass.is_general()) return launch<false, true>(rule, pass);
  const auto launch_fixed = [&]<class Fixed>(const Fixed& fixed) {
    launch<false, std::is_same_v<Fixed, Rule>>(fixed, pass);
  };
  if constexpr (requires { rule.with_options_fixed(launch_fixed); }) {
    rule.with_options_fixed(launch_fixed);
  } else {
    launch<false, false>(rule, pass);
  }
}

}  // namespace

template <class Rule>
void step_on_cuda(const void* parameters, const CudaPass& pass) {
  const Rule& rule = *static_cast<const Rule*>(parameters);
  [[maybe_unused]] const bool flat = pass.step.space.dimensions == 2;
  if constexpr (Needs<Rule>::kSums > 0) {
    if (pass.task == Task::add_sums) {
      pass.stream->for_each(pass.threads(), flat ? add_sums<2, Rule> : add_sums<3, Rule>, rule,
                            pass.step);
    }
  }
  if constexpr (Needs<Rule>::kNearest) {
    if (pass.task == Task::find_nearest) {
      pass.stream->for_each(pass.threads(), flat ? find_nearest<2, Rule> : find_nearest<3, Rule>,
                            rule, pass.query);
    }
  }
  if (pass.task == Task::step || pass.task == Task::scan_for_best) launch_step(rule, pass);
}

template void step_on_cuda<KELPIE_RULE>(const void*, const CudaPass&);

}  // namespace kelpie::detail
