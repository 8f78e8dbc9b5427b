#include "run/engine/machine.hpp"

#include <fmt/format.h>
#include <omp.h>
#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <limits>

#include "base/checksum.hpp"
#include "base/text.hpp"

namespace kelpie::detail {
namespace {

namespace fs = std::filesystem;

constexpr double kUnlimited = std::numeric_limits<double>::infinity();

/// What follows the colon on the first line that starts with `label`.
std::string labelled_line(const fs::path& path, std::string_view label) {
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) {
    if (line.starts_with(label)) return std::string(trimmed(line.substr(line.find(':') + 1)));
  }
  return "";
}

double number_or_unlimited(const std::string& text) {
  char* end = nullptr;
  const double number = std::strtod(text.c_str(), &end);
  return end == text.c_str() ? kUnlimited : number;
}

/// The folders of the process's control group and of all above it, any of which may hold a batch
/// job's limit. Version 1 has a tree for each controller.
std::vector<fs::path> control_groups(const fs::path& root, const std::string& controller) {
  std::vector<fs::path> folders;
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const std::size_t first = line.find(':') + 1;
    const std::size_t end = line.find(":/", first);
    if (end == std::string::npos) continue;
    const std::string controllers = "," + line.substr(first, end - first) + ",";
    const bool version_2 = first == end;
    if (!version_2 && controllers.find("," + controller + ",") == std::string::npos) continue;
    const fs::path mount = root / "sys/fs/cgroup" / (version_2 ? "" : controller);
    for (fs::path group = line.substr(end + 2);; group = group.parent_path()) {
      folders.push_back(mount / group);
      if (group == group.parent_path()) break;
    }
  }
  return folders;
}

double control_group_limit(const fs::path& root) {
  double limit = kUnlimited;
  for (const fs::path& group : control_groups(root, "memory")) {
    for (const char* file : {"memory.max", "memory.limit_in_bytes"})
      limit = std::min(limit, number_or_unlimited(labelled_line(group / file, "")));
  }
  return limit;
}

/// The cores' worth of time that a group may use.
double quota_of(const fs::path& group) {
  double quota = 0;
  double period = 0;
  if (!(std::ifstream(group / "cpu.max") >> quota >> period)) {
    std::ifstream(group / "cpu.cfs_quota_us") >> quota;
    std::ifstream(group / "cpu.cfs_period_us") >> period;
  }
  return quota > 0 && period > 0 ? quota / period : kUnlimited;
}

}  // namespace

CoreClaim own_cores(const fs::path& root) {
  CoreClaim claim = {.cores = omp_get_max_threads()};
  char host[256] = {};
  gethostname(host, sizeof host - 1);
  claim.node = hash_of(host);
  // On a machine too large for the mask, every process counts as sharing with every other.
  cpu_set_t mask;
  const bool known = sched_getaffinity(0, sizeof mask, &mask) == 0;
  for (std::size_t core = 0; core < claim.mask.size(); ++core)
    claim.mask[core] = !known || CPU_ISSET(core, &mask);
  for (const fs::path& group : control_groups(root, "cpu")) {
    const double quota = quota_of(group);
    if (quota >= claim.quota) continue;
    claim.quota = quota;
    claim.quota_group = hash_of(group.string());
  }
  return claim;
}

int share_of_cores(const CoreClaim& mine, const std::vector<CoreClaim>& all) {
  int on_my_cores = 0;
  int in_my_group = 0;
  for (const CoreClaim& other : all) {
    if (other.node != mine.node) continue;
    on_my_cores += (other.mask & mine.mask).any() ? 1 : 0;
    in_my_group += other.quota_group == mine.quota_group ? 1 : 0;
  }
  // A thread beyond the quota would stall all the others when the group is throttled.
  const double cores =
      std::min(static_cast<double>(mine.cores) / on_my_cores, mine.quota / in_my_group);
  return std::max(1, static_cast<int>(cores));
}

int default_threads(const Ranks& ranks) {
  const CoreClaim mine = own_cores();
  const int share = share_of_cores(mine, ranks.gather_all(std::vector{mine}));
  return std::getenv("OMP_NUM_THREADS") != nullptr ? mine.cores : share;
}

double available_memory(const fs::path& root) {
  double bytes = 1024 * number_or_unlimited(labelled_line(root / "proc/meminfo", "MemAvailable"));
  rlimit address_space = {};
  if (getrlimit(RLIMIT_AS, &address_space) == 0 && address_space.rlim_cur != RLIM_INFINITY) {
    bytes = std::min(bytes, static_cast<double>(address_space.rlim_cur));
  }
  return std::min(bytes, control_group_limit(root));
}

std::string processor_name() {
  const std::string name = labelled_line("/proc/cpuinfo", "model name");
  return name.empty() ? "unknown" : name;
}

std::string byte_size(double bytes) {
  constexpr std::string_view kUnits[] = {"B", "kB", "MB", "GB", "TB", "PB", "EB"};
  std::size_t unit = 0;
  for (; bytes >= 999.5 && unit + 1 < std::size(kUnits); ++unit) bytes /= 1000;
  return fmt::format("{:.3g} {}", bytes, kUnits[unit]);
}

}  // namespace kelpie::detail
