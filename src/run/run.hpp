#pragma once

#include "run/engine/backend.hpp"
#include "run/job.hpp"

namespace kelpie::detail {

struct RunSummary {
  Backend backend;
  std::size_t agents = 0;
  std::uint64_t steps = 0;
  std::uint64_t frames = 0;
  bool complete = false;  ///< Otherwise the monitor stopped it.
  double ms_per_step = 0;
  double checkpoint_seconds = 0;
  std::vector<Measure> outcomes;
};

/// Takes a config from its start, or from where it stopped, to its end. Refuses bad input before
/// it touches the output.
RunSummary run(const Config& config, const Job& job, Monitor& monitor);

}  // namespace kelpie::detail
