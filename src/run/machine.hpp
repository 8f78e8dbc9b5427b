#pragma once

#include <filesystem>
#include <string>

namespace kelpie::detail {

/// The processors in the affinity mask, unless OMP_NUM_THREADS says otherwise.
int default_threads();

/// The bytes this process may still use: the least of what the system has available, and what its
/// control groups and its address-space limit allow. `root` stands for "/" in tests.
double available_memory(const std::filesystem::path& root = "/");

std::string processor_name();

/// Such as "2.4 GB".
std::string byte_size(double bytes);

}  // namespace kelpie::detail
