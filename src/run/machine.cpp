#include "run/machine.hpp"

#include <fmt/core.h>
#include <omp.h>
#include <sys/resource.h>

#include <algorithm>
#include <fstream>
#include <limits>

#include "io/text_file.hpp"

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

/// A batch job's limit may be on any group above the process's own.
double control_group_limit(const fs::path& root) {
  double limit = kUnlimited;
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const bool version_2 = line.starts_with("0::");
    if (!version_2 && line.find(":memory:") == std::string::npos) continue;
    const fs::path mount = root / "sys/fs/cgroup" / (version_2 ? "" : "memory");
    for (fs::path group = line.substr(line.find(":/") + 2);; group = group.parent_path()) {
      const fs::path file = mount / group / (version_2 ? "memory.max" : "memory.limit_in_bytes");
      limit = std::min(limit, number_or_unlimited(labelled_line(file, "")));
      if (group == group.parent_path()) break;
    }
  }
  return limit;
}

}  // namespace

int default_threads() { return omp_get_max_threads(); }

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
