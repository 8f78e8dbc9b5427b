#pragma once

#include "models/common/scenario.hpp"
#include "models/traced/kernels.hpp"

namespace kelpie::detail {

/// Both are null for a model that is only declared, and the second for one without measures.
struct TracedRules {
  std::shared_ptr<TracedKernels> step;
  std::shared_ptr<TracedKernels> start;
  std::shared_ptr<TracedKernels> measures;
};

std::unique_ptr<Scenario> traced_scenario(const Config& config, const Uses& uses,
                                          const TracedRules& rules);

}  // namespace kelpie::detail
