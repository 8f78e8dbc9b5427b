#pragma once

#include "kernels/cpu/vicinity.hpp"

namespace kelpie::detail {

/// One task of a step: apply the rule to a range of one species' sorted agents.
struct CpuPass {
  Space space;
  std::uint64_t seed;
  std::uint64_t step;
  int species;
  Slab owned;
  const SortedAgents* own;  ///< Its columns are read, and the same places of its slots written.
  IndexRange agents;
  Vicinity* vicinity;         ///< One for each species searched, private to the thread.
  std::uint32_t* non_finite;  ///< Lowered to the least id that turns non-finite.
};

}  // namespace kelpie::detail
