// The operations a rule may use on its number type, here for float. The CPU back end supplies the
// same names for SIMD vectors. Each is exactly rounded, so all back ends give the same bits.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>

#ifdef __CUDACC__
#define KELPIE_INLINE __host__ __device__ __forceinline__
#else
// Always inlined, so that the linker never shares a copy between instruction sets.
#define KELPIE_INLINE inline __attribute__((always_inline))
#endif

// For what would take long to compile at each of its many calls.
#ifdef __CUDACC__
#define KELPIE_OUT_OF_LINE __host__ __device__ __noinline__
#else
#define KELPIE_OUT_OF_LINE __attribute__((noinline, flatten))
#endif

// Unrolled, a loop that holds a whole rule costs registers and build time.
#ifdef __CUDA_ARCH__
#define KELPIE_KEEP_LOOP _Pragma("unroll 1")
#define KELPIE_UNROLL _Pragma("unroll")
#else
#define KELPIE_KEEP_LOOP
#define KELPIE_UNROLL
#endif

namespace kelpie {

inline constexpr float kInfinity = std::numeric_limits<float>::infinity();

template <class Real>
struct NumberTraits {
  using Mask = bool;
  using Uint = std::uint32_t;
};

/// What comparing two `Real`s gives. Combine with && || !, and use with select, masked and any.
template <class Real>
using MaskOf = typename NumberTraits<Real>::Mask;

/// A 32-bit unsigned integer for each number in a `Real`.
template <class Real>
using UintOf = typename NumberTraits<Real>::Uint;

/// a * b + c, rounded once.
KELPIE_INLINE float mul_add(float a, float b, float c) { return fmaf(a, b, c); }
KELPIE_INLINE float square_root(float a) { return sqrtf(a); }
KELPIE_INLINE float round_down(float a) { return floorf(a); }
KELPIE_INLINE float absolute(float a) { return fabsf(a); }
KELPIE_INLINE float lesser(float a, float b) { return a < b ? a : b; }
KELPIE_INLINE float greater(float a, float b) { return a > b ? a : b; }

KELPIE_INLINE float select(bool mask, float yes, float no) { return mask ? yes : no; }
KELPIE_INLINE std::uint32_t select(bool mask, std::uint32_t yes, std::uint32_t no) {
  return mask ? yes : no;
}
/// `a` where the mask holds, and 0 elsewhere.
KELPIE_INLINE float masked(bool mask, float a) { return mask ? a : 0.0F; }
/// `count` + 1 where the mask holds, and `count` elsewhere.
KELPIE_INLINE std::uint32_t incremented(std::uint32_t count, bool mask) {
  return mask ? count + 1 : count;
}
/// Whether the mask holds for any agent being stepped. Use it only to skip work without effect.
KELPIE_INLINE bool any(bool mask) { return mask; }

/// Drops the fraction of a number below 2^31 in size. A negative result is in two's complement.
KELPIE_INLINE std::uint32_t to_integer(float a) {
  return static_cast<std::uint32_t>(static_cast<std::int32_t>(a));
}
/// The value of an integer, read as signed.
KELPIE_INLINE float to_real(std::uint32_t a) {
  return static_cast<float>(static_cast<std::int32_t>(a));
}

KELPIE_INLINE std::uint32_t to_bits(float a) {
  std::uint32_t bits = 0;
  memcpy(&bits, &a, sizeof bits);
  return bits;
}

KELPIE_INLINE float from_bits(std::uint32_t bits) {
  float a = 0;
  memcpy(&a, &bits, sizeof a);
  return a;
}

/// The two halves of the 64-bit product a * b.
KELPIE_INLINE void multiply_wide(std::uint32_t a, std::uint32_t b, std::uint32_t& high,
                                 std::uint32_t& low) {
  const std::uint64_t product = std::uint64_t{a} * b;
  high = static_cast<std::uint32_t>(product >> 32U);
  low = static_cast<std::uint32_t>(product);
}

namespace detail {

/// The form in which an integer goes quickest through a chain of multiply_wide and ^.
template <class Uint>
struct Multiplicand {
  using Type = Uint;
};

}  // namespace detail
}  // namespace kelpie
