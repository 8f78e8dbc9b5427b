// The kernels of the rule KELPIE_RULE, for its kOnlyDimensions, as NVRTC compiles them.
#include KELPIE_RULE_HEADER
#include "kernels/cuda/step/rule_threads.cuh"

namespace kelpie::detail {

using Loaded = KELPIE_RULE;
using LoadedLaunch = StepLaunch<Needs<Loaded>::kSpecies>;
constexpr int kAxes = Loaded::kOnlyDimensions;

template <class Rule>
KELPIE_DEVICE void add_any_terms(const Rule& rule, const SpeciesStep& pass) {
  if constexpr (Needs<Rule>::kSums > 0) add_terms<kAxes>(rule, pass);
}

template <class Rule>
KELPIE_DEVICE void list_any_nearest(const Rule& rule, const TreeQuery<4>& query) {
  if constexpr (Needs<Rule>::kNearest) list_nearest<kAxes>(rule, query);
}

extern "C" __global__ void kelpie_step(const __grid_constant__ Loaded rule,
                                       const __grid_constant__ LoadedLaunch pass) {
  step_agent<kAxes, false, false>(rule, pass);
}

extern "C" __global__ void kelpie_step_general(const __grid_constant__ Loaded rule,
                                               const __grid_constant__ LoadedLaunch pass) {
  step_agent<kAxes, false, true>(rule, pass);
}

extern "C" __global__ void kelpie_add_sums(const __grid_constant__ Loaded rule,
                                           const __grid_constant__ SpeciesStep pass) {
  add_any_terms(rule, pass);
}

extern "C" __global__ void kelpie_find_nearest(const __grid_constant__ Loaded rule,
                                               const __grid_constant__ TreeQuery<4> query) {
  list_any_nearest(rule, query);
}

}  // namespace kelpie::detail
