#pragma once

#include "base/monitor.hpp"
#include "run/engine/backend.hpp"

namespace kelpie::detail {

struct ValidationRequest {
  Hardware hardware;
  std::uint64_t steps = 0;  ///< 0 for the config's, as far as some seconds allow.
  std::size_t sample = 0;   ///< Agents checked in each step; 0 to choose by the flock's size.
};

struct Validation {
  Backend backend;
  std::size_t agents = 0;
  std::uint64_t steps = 0;
  /// The counts below are of moves: one agent in one step.
  std::uint64_t checked = 0;
  /// Matched only with a comparison that was within rounding decided the other way.
  std::uint64_t close_calls = 0;
  /// Forces cancelled so nearly that rounding could change the move by 1% or more.
  std::uint64_t ill_conditioned = 0;
  std::uint64_t mismatches = 0;
  double worst_share_of_bound = 0;
  std::string first_mismatch;
};

/// Takes single steps on a back end, and holds each against the reference's step from the same
/// state. Stops after the first step with a mismatch.
Validation validate(const Config& config, const ValidationRequest& request, Monitor& monitor);

/// Checks `agents` of one step, and adds the findings to `validation`.
void validate_step(Reference& reference, const Space& space, const State& before,
                   const State& after, const std::vector<std::size_t>& agents,
                   Validation& validation);

}  // namespace kelpie::detail
