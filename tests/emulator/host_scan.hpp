#pragma once

#include <cstdint>

namespace emulator {

/// Built apart, because Thrust's headers pull in the real CUDA runtime's wherever it is installed.
template <class T>
void host_scan(const T* first, const T* last, T* result);

}  // namespace emulator
