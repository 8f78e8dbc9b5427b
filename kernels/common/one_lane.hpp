// What kernels need of a number type besides a rule's operations, here for float.
// kernels/cpu/lanes.hpp has the same for vectors.
#pragma once

#include "kelpie/rule/number.hpp"

namespace kelpie {

/// Element `index` of an array that has one in every `kStride`.
template <int kStride = 1, class T>
KELPIE_INLINE T gathered(const T* array, std::uint32_t index) {
  return array[std::size_t{index} * kStride];
}

/// Calls `visit` with the values of each lane where the mask holds.
template <class Visit, class... Values>
KELPIE_INLINE void for_lanes(bool mask, Visit visit, Values... values) {
  if (mask) visit(values...);
}

KELPIE_INLINE int lowest_bit(std::uint32_t bits) {
#ifdef __CUDA_ARCH__
  return __ffs(static_cast<int>(bits)) - 1;
#else
  return __builtin_ctz(bits);
#endif
}

KELPIE_INLINE float first_lane(float value) { return value; }
KELPIE_INLINE std::uint32_t first_lane(std::uint32_t value) { return value; }

/// An integer for each lane's value.
template <class Map, class Value>
KELPIE_INLINE std::uint32_t mapped(Map map, Value value) {
  return map(value);
}

}  // namespace kelpie
