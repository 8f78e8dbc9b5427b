#pragma once

#include <cstdint>

namespace emulator {

/// Built apart, because Thrust's headers pull in the real CUDA runtime's wherever it is installed.
void host_scan(const std::uint32_t* first, const std::uint32_t* last, std::uint32_t* result);

}  // namespace emulator
