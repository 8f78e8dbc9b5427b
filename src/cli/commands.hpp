#pragma once

#include <string>
#include <vector>

#include "kelpie/simulation.hpp"

namespace kelpie::detail {

enum ExitStatus { kDone = 0, kFailed = 1, kBadInput = 2 };

/// Everything that can be said on the command line.
struct Arguments {
  std::string input;
  std::string output;
  std::vector<std::string> overrides;
  Hardware hardware;
  bool overwrite = false;
  bool quiet = false;
  bool json = false;
  bool keys = false;
  std::uint64_t steps = 0;
  std::size_t sample = 0;
};

ExitStatus run_command(const Arguments& arguments);
ExitStatus validate_command(const Arguments& arguments);
ExitStatus presets_command(const Arguments& arguments);
ExitStatus info_command(const Arguments& arguments);

}  // namespace kelpie::detail
