#pragma once

#include <bitset>
#include <cmath>
#include <filesystem>
#include <string>

#include "base/ranks.hpp"

namespace kelpie::detail {

/// The cores that a process may use.
struct CoreClaim {
  std::uint64_t node = 0;
  std::bitset<1024> mask = {};
  int cores = 1;
  /// In cores, of the control group that has the least.
  double quota = INFINITY;
  std::uint64_t quota_group = 0;
};

/// `root` stands for "/" in tests.
CoreClaim own_cores(const std::filesystem::path& root = "/");
/// `all` includes `mine`.
int share_of_cores(const CoreClaim& mine, const std::vector<CoreClaim>& all);
/// This rank's share, unless OMP_NUM_THREADS says otherwise.
int default_threads(const Ranks& ranks = Ranks::alone());

/// The bytes this process may still use: the least of what the system has available, and what its
/// control groups and its address-space limit allow. `root` stands for "/" in tests.
double available_memory(const std::filesystem::path& root = "/");

std::string processor_name();

/// Such as "2.4 GB".
std::string byte_size(double bytes);

}  // namespace kelpie::detail
