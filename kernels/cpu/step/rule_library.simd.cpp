// The rule KELPIE_RULE as a library, for one instruction set and its kOnlyDimensions.
#include "kernels/cpu/step/rule_pass.simd.cpp"  // NOLINT(bugprone-suspicious-include)
// That comes first, for the sake of its lanes.
#include "kernels/cpu/step/library.hpp"

namespace kelpie::detail {
namespace {
EngineCalls engine;
}

template <Simd, int D>
void find_candidates(Vicinity& vicinity, const Bounds& batch) {
  engine.find_candidates(vicinity, batch);
}

void Vicinity::aim(const Bounds& bounds) { (this->*engine.aim)(bounds); }

void SortedAgents::vacate(IndexRange slots) const { (this->*engine.vacate)(slots); }

IndexRange SortedAgents::row_around(std::uint32_t place) const {
  return (this->*engine.row_around)(place);
}

void Changes::add_birth(const AgentRecord& child, const float* properties, int count,
                        std::uint32_t species) {
  (this->*engine.add_birth)(child, properties, count, species);
}

extern "C" __attribute__((visibility("default"))) CpuKernel kelpie_connect(
    const EngineCalls* calls) {
  if (calls->layout != EngineCalls::kLayout) return nullptr;
  // Other threads may be stepping with it already.
  if (engine.aim == nullptr) engine = *calls;
  return step_on_cpu<KELPIE_RULE, Simd::KELPIE_SIMD>;
}

}  // namespace kelpie::detail
