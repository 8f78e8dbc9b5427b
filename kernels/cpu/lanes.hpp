// The rule's number type on the CPU: one agent in each lane of a Highway vector. Sources that
// include this are compiled once for each instruction set, which KELPIE_SIMD names.
#pragma once

// Vectors of unknown length cannot be members, so ARM uses NEON.
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#define HWY_DISABLE_PCLMUL_AES
#define HWY_COMPILE_ONLY_STATIC
#include <hwy/highway.h>

#include "kernels/common/one_lane.hpp"

namespace kelpie {
inline namespace KELPIE_SIMD {

namespace hn = hwy::HWY_NAMESPACE;
using FloatTag = hn::ScalableTag<float>;
using UintTag = hn::RebindToUnsigned<FloatTag>;
using IntTag = hn::RebindToSigned<FloatTag>;
inline constexpr std::uint32_t kLanes = hn::MaxLanes(FloatTag{});

struct LaneMask {
  hn::Mask<FloatTag> raw;

  KELPIE_INLINE static LaneMask first(std::size_t count) { return {hn::FirstN(FloatTag{}, count)}; }

  /// Bit i is lane i.
  [[nodiscard]] KELPIE_INLINE std::uint32_t bits() const {
    std::uint8_t bytes[8] = {};
    hn::StoreMaskBits(FloatTag{}, raw, bytes);
    return kLanes > 8 ? bytes[0] | (std::uint32_t{bytes[1]} << 8U) : bytes[0];
  }
};

template <class Scalar, class Tag>
struct LanesOf {
  hn::Vec<Tag> raw;

  // Spelled out, because value-initialising a NEON vector of Highway's leaves it undefined.
  KELPIE_INLINE LanesOf() : raw(hn::Zero(Tag{})) {}
  KELPIE_INLINE LanesOf(hn::Vec<Tag> vector) : raw(vector) {}
  KELPIE_INLINE LanesOf(Scalar value) : raw(hn::Set(Tag{}, value)) {}

  KELPIE_INLINE static LanesOf load(const Scalar* from) { return hn::LoadU(Tag{}, from); }
  KELPIE_INLINE void store(Scalar* to) const { hn::StoreU(raw, Tag{}, to); }

  [[nodiscard]] KELPIE_INLINE Scalar least() const {
    return hn::GetLane(hn::MinOfLanes(Tag{}, raw));
  }
  [[nodiscard]] KELPIE_INLINE Scalar most() const {
    return hn::GetLane(hn::MaxOfLanes(Tag{}, raw));
  }
  [[nodiscard]] KELPIE_INLINE Scalar sum() const { return hn::GetLane(hn::SumOfLanes(Tag{}, raw)); }
};

using Lanes = LanesOf<float, FloatTag>;
using UintLanes = LanesOf<std::uint32_t, UintTag>;

KELPIE_INLINE LaneMask operator&&(LaneMask a, LaneMask b) { return {hn::And(a.raw, b.raw)}; }
KELPIE_INLINE LaneMask operator||(LaneMask a, LaneMask b) { return {hn::Or(a.raw, b.raw)}; }
KELPIE_INLINE LaneMask operator!(LaneMask a) { return {hn::Not(a.raw)}; }
KELPIE_INLINE bool any(LaneMask mask) { return !hn::AllFalse(FloatTag{}, mask.raw); }

KELPIE_INLINE Lanes operator+(Lanes a, Lanes b) { return hn::Add(a.raw, b.raw); }
KELPIE_INLINE Lanes operator-(Lanes a, Lanes b) { return hn::Sub(a.raw, b.raw); }
KELPIE_INLINE Lanes operator*(Lanes a, Lanes b) { return hn::Mul(a.raw, b.raw); }
KELPIE_INLINE Lanes operator/(Lanes a, Lanes b) { return hn::Div(a.raw, b.raw); }
KELPIE_INLINE Lanes operator-(Lanes a) { return hn::Neg(a.raw); }
KELPIE_INLINE Lanes& operator+=(Lanes& a, Lanes b) { return a = a + b; }
KELPIE_INLINE Lanes& operator-=(Lanes& a, Lanes b) { return a = a - b; }
KELPIE_INLINE LaneMask operator==(Lanes a, Lanes b) { return {hn::Eq(a.raw, b.raw)}; }
KELPIE_INLINE LaneMask operator!=(Lanes a, Lanes b) { return !(a == b); }
KELPIE_INLINE LaneMask operator<(Lanes a, Lanes b) { return {hn::Lt(a.raw, b.raw)}; }
KELPIE_INLINE LaneMask operator<=(Lanes a, Lanes b) { return {hn::Le(a.raw, b.raw)}; }
KELPIE_INLINE LaneMask operator>(Lanes a, Lanes b) { return b < a; }
KELPIE_INLINE LaneMask operator>=(Lanes a, Lanes b) { return b <= a; }

KELPIE_INLINE Lanes square_root(Lanes a) { return hn::Sqrt(a.raw); }
KELPIE_INLINE Lanes absolute(Lanes a) { return hn::Abs(a.raw); }
KELPIE_INLINE Lanes round_down(Lanes a) { return hn::Floor(a.raw); }
KELPIE_INLINE Lanes round_to_nearest(Lanes a) { return hn::Round(a.raw); }
KELPIE_INLINE Lanes lesser(Lanes a, Lanes b) { return hn::Min(a.raw, b.raw); }
KELPIE_INLINE Lanes greater(Lanes a, Lanes b) { return hn::Max(a.raw, b.raw); }
KELPIE_INLINE Lanes masked(LaneMask mask, Lanes a) { return hn::IfThenElseZero(mask.raw, a.raw); }
KELPIE_INLINE Lanes select(LaneMask mask, Lanes yes, Lanes no) {
  return hn::IfThenElse(mask.raw, yes.raw, no.raw);
}

KELPIE_INLINE Lanes mul_add(Lanes a, Lanes b, Lanes c) {
#if HWY_NATIVE_FMA
  return hn::MulAdd(a.raw, b.raw, c.raw);
#else
  // Highway would round twice here.
  float lane[3][kLanes];
  a.store(lane[0]);
  b.store(lane[1]);
  c.store(lane[2]);
  for (std::uint32_t i = 0; i < kLanes; ++i) lane[0][i] = fmaf(lane[0][i], lane[1][i], lane[2][i]);
  return Lanes::load(lane[0]);
#endif
}

KELPIE_INLINE UintLanes operator+(UintLanes a, UintLanes b) { return hn::Add(a.raw, b.raw); }
KELPIE_INLINE UintLanes operator-(UintLanes a, UintLanes b) { return hn::Sub(a.raw, b.raw); }
KELPIE_INLINE UintLanes operator*(UintLanes a, UintLanes b) { return hn::Mul(a.raw, b.raw); }
KELPIE_INLINE UintLanes operator^(UintLanes a, UintLanes b) { return hn::Xor(a.raw, b.raw); }
KELPIE_INLINE UintLanes operator&(UintLanes a, UintLanes b) { return hn::And(a.raw, b.raw); }
KELPIE_INLINE UintLanes operator>>(UintLanes a, int by) { return hn::ShiftRightSame(a.raw, by); }
KELPIE_INLINE UintLanes operator<<(UintLanes a, int by) { return hn::ShiftLeftSame(a.raw, by); }
KELPIE_INLINE LaneMask operator==(UintLanes a, UintLanes b) {
  return {hn::RebindMask(FloatTag{}, hn::Eq(a.raw, b.raw))};
}
KELPIE_INLINE LaneMask operator!=(UintLanes a, UintLanes b) { return !(a == b); }
KELPIE_INLINE LaneMask operator<(UintLanes a, UintLanes b) {
  return {hn::RebindMask(FloatTag{}, hn::Lt(a.raw, b.raw))};
}
KELPIE_INLINE UintLanes lesser(UintLanes a, UintLanes b) { return hn::Min(a.raw, b.raw); }
KELPIE_INLINE UintLanes greater(UintLanes a, UintLanes b) { return hn::Max(a.raw, b.raw); }
KELPIE_INLINE UintLanes masked(LaneMask mask, UintLanes a) {
  return hn::IfThenElseZero(hn::RebindMask(UintTag{}, mask.raw), a.raw);
}
KELPIE_INLINE UintLanes select(LaneMask mask, UintLanes yes, UintLanes no) {
  return hn::IfThenElse(hn::RebindMask(UintTag{}, mask.raw), yes.raw, no.raw);
}

KELPIE_INLINE UintLanes incremented(UintLanes count, LaneMask mask) {
  return count - hn::VecFromMask(UintTag{}, hn::RebindMask(UintTag{}, mask.raw));
}

KELPIE_INLINE UintLanes to_bits(Lanes a) { return hn::BitCast(UintTag{}, a.raw); }
KELPIE_INLINE Lanes from_bits(UintLanes a) { return hn::BitCast(FloatTag{}, a.raw); }
KELPIE_INLINE UintLanes to_integer(Lanes a) {
  return hn::BitCast(UintTag{}, hn::ConvertTo(IntTag{}, a.raw));
}
/// As to_integer, for numbers below 2^31 in size.
KELPIE_INLINE UintLanes to_small_integer(Lanes a) {
#if HWY_TARGET == HWY_AVX2
  // Highway would spend four more instructions on overflow.
  return hn::Vec<UintTag>{_mm256_cvttps_epi32(a.raw.raw)};
#else
  return to_integer(a);
#endif
}
KELPIE_INLINE Lanes to_real(UintLanes a) {
  return hn::ConvertTo(FloatTag{}, hn::BitCast(IntTag{}, a.raw));
}

#if HWY_TARGET != HWY_SCALAR
/// Each number in 64 bits, whose upper half is ignored, so that products need no repacking.
struct SpreadLanes {
  UintLanes even;
  UintLanes odd;

  SpreadLanes() = default;
  KELPIE_INLINE SpreadLanes(std::uint32_t value) : even(value), odd(value) {}
  KELPIE_INLINE SpreadLanes(UintLanes all) : even(all), odd(swapped(all)) {}
  KELPIE_INLINE SpreadLanes(UintLanes evens, UintLanes odds) : even(evens), odd(odds) {}
  KELPIE_INLINE explicit operator UintLanes() const {
    return hn::OddEven(swapped(odd).raw, even.raw);
  }

  KELPIE_INLINE static UintLanes swapped(UintLanes a) { return hn::Shuffle2301(a.raw); }
  KELPIE_INLINE friend SpreadLanes operator^(SpreadLanes a, SpreadLanes b) {
    return {a.even ^ b.even, a.odd ^ b.odd};
  }
  KELPIE_INLINE friend void multiply_wide(SpreadLanes a, std::uint32_t b, SpreadLanes& high,
                                          SpreadLanes& low) {
    const auto factor = hn::Set(UintTag{}, b);
    low = {hn::BitCast(UintTag{}, hn::MulEven(a.even.raw, factor)),
           hn::BitCast(UintTag{}, hn::MulEven(a.odd.raw, factor))};
    high = {swapped(low.even), swapped(low.odd)};
  }
};
#else
using SpreadLanes = UintLanes;
#endif

KELPIE_INLINE void multiply_wide(UintLanes a, std::uint32_t b, UintLanes& high, UintLanes& low) {
#if HWY_TARGET == HWY_SCALAR
  kelpie::multiply_wide(a.raw.raw, b, high.raw.raw, low.raw.raw);
#else
  SpreadLanes halves[2];
  multiply_wide(SpreadLanes(a), b, halves[0], halves[1]);
  high = static_cast<UintLanes>(halves[0]);
  low = static_cast<UintLanes>(halves[1]);
#endif
}

// The rest of kernels/common/one_lane.hpp, for vectors.
template <int kStride = 1, class T>
KELPIE_INLINE auto gathered(const T* array, UintLanes index) {
  static_assert(kStride == 1);
  using Tag = hn::Rebind<T, FloatTag>;
  return LanesOf<T, Tag>(hn::GatherIndex(Tag{}, array, hn::BitCast(IntTag{}, index.raw)));
}

KELPIE_INLINE float first_lane(Lanes values) { return hn::GetLane(values.raw); }
KELPIE_INLINE std::uint32_t first_lane(UintLanes values) { return hn::GetLane(values.raw); }

template <class Scalar>
struct Spilled {
  Scalar lane[kLanes];

  template <class Tag>
  KELPIE_INLINE explicit Spilled(LanesOf<Scalar, Tag> values) {
    values.store(lane);
  }
};

template <class Visit, class... Scalars, class... Tags>
KELPIE_INLINE void for_lanes(LaneMask mask, Visit visit, LanesOf<Scalars, Tags>... values) {
  [&](const auto&... spilled) {
    std::uint32_t bits = mask.bits();
    if (bits == (1U << kLanes) - 1) {
      for (std::uint32_t lane = 0; lane < kLanes; ++lane) visit(spilled.lane[lane]...);
      return;
    }
    for (; bits != 0; bits &= bits - 1) visit(spilled.lane[__builtin_ctz(bits)]...);
  }(Spilled<Scalars>(values)...);
}

template <class Map, class Scalar, class Tag>
KELPIE_INLINE UintLanes mapped(Map map, LanesOf<Scalar, Tag> values) {
  const Spilled<Scalar> from(values);
  std::uint32_t to[kLanes];
  for (std::uint32_t i = 0; i < kLanes; ++i) to[i] = map(from.lane[i]);
  return UintLanes::load(to);
}

KELPIE_INLINE UintLanes lane_numbers() {
  alignas(64) static constexpr std::uint32_t kNumbers[16] = {0, 1, 2,  3,  4,  5,  6,  7,
                                                             8, 9, 10, 11, 12, 13, 14, 15};
  return UintLanes::load(kNumbers);
}

/// For each byte, the numbers of its set bits.
struct SetBits {
  std::uint8_t of[256][8] = {};
  constexpr SetBits() {
    for (int byte = 0; byte < 256; ++byte) {
      for (int bit = 0, found = 0; bit < 8; ++bit) {
        if (((byte >> bit) & 1) != 0) of[byte][found++] = bit;
      }
    }
  }
};
inline constexpr SetBits kSetBits;

/// Stores `first` + i for each set bit i, and returns how many. Overwrites a whole vector.
KELPIE_INLINE std::uint32_t list_lanes(std::uint32_t bits, std::uint32_t first, std::uint32_t* to) {
  // Highway 1.0's own Compress copies its table to the stack on each call.
  constexpr std::uint32_t kPart = kLanes < 8 ? kLanes : 8;
  const hn::CappedTag<std::uint32_t, kPart> part;
  const hn::Rebind<std::uint8_t, decltype(part)> bytes;
  std::uint32_t found = 0;
  for (std::uint32_t lane = 0; lane < kLanes; lane += kPart) {
    const std::uint32_t byte = (bits >> lane) & 0xffU;
    const auto numbers = hn::PromoteTo(part, hn::LoadU(bytes, kSetBits.of[byte]));
    hn::StoreU(hn::Add(numbers, hn::Set(part, first + lane)), part, to + found);
    found += __builtin_popcount(byte);
  }
  return found;
}

/// Copies `from[i]` for each set bit i, side by side. Overwrites a whole vector.
template <class T>
KELPIE_INLINE void copy_lanes(std::uint32_t bits, const T* from, T* to) {
  constexpr std::uint32_t kPart = kLanes < 8 ? kLanes : 8;
  const hn::CappedTag<T, kPart> part;
  const hn::RebindToSigned<decltype(part)> numbers;
  const hn::Rebind<std::uint8_t, decltype(part)> bytes;
  for (std::uint32_t lane = 0; lane < kLanes; lane += kPart) {
    const std::uint32_t byte = (bits >> lane) & 0xffU;
    const auto order =
        hn::IndicesFromVec(part, hn::PromoteTo(numbers, hn::LoadU(bytes, kSetBits.of[byte])));
    hn::StoreU(hn::TableLookupLanes(hn::LoadU(part, from + lane), order), part, to);
    to += __builtin_popcount(byte);
  }
}

}  // namespace KELPIE_SIMD

template <>
struct NumberTraits<Lanes> {
  using Mask = LaneMask;
  using Uint = UintLanes;
};

template <>
struct detail::Multiplicand<UintLanes> {
  using Type = SpreadLanes;
};

}  // namespace kelpie
