// Holds one step of a back end against the reference's.
#pragma once

#include "reference/reference.hpp"

namespace kelpie::detail {

struct Verdict {
  double share_of_bound = 0;  ///< Above 1 for a mismatch.
  bool close_call = false;
  bool ill_conditioned = false;
};

/// `agent` is a row of `before`.
Verdict judge(const Reference& reference, const Space& space, const State& before,
              const State& after, std::size_t agent);
std::string describe_mismatch(const Reference& reference, const State& before, const State& after,
                              std::size_t agent);

/// The first cell that is further from the reference's than rounding allows, or "".
std::string field_mismatch(const Reference& reference, const State& before, const State& after);
/// The same for the newborn.
std::string birth_mismatch(const Reference& reference, const Space& space, const State& before,
                           const State& after);

/// How a step ends the run, as far as the agents that were checked tell.
struct ExpectedEnding {
  Ending sure = Ending::none;
  bool may_be_more = false;

  void add_phase(const Reference& reference, const State& before,
                 const std::vector<std::size_t>& agents);
  [[nodiscard]] std::string mismatch(Ending ending, std::uint64_t step) const;
};

}  // namespace kelpie::detail
