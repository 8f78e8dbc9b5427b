#pragma once

#include <filesystem>

#include "run/backend.hpp"
#include "run/monitor.hpp"

namespace kelpie::detail {

struct RunRequest {
  Hardware hardware;
  std::filesystem::path output;  ///< Empty for none.
  bool overwrite = false;
};

struct RunSummary {
  Backend backend;
  std::size_t agents = 0;
  std::uint64_t steps = 0;
  std::uint64_t frames = 0;
  double ms_per_step = 0;
  std::vector<Measure> outcomes;
};

/// Takes a config from its start to its end. Refuses bad input before it touches the output.
RunSummary run(const Config& config, const RunRequest& request, Monitor& monitor);

}  // namespace kelpie::detail
