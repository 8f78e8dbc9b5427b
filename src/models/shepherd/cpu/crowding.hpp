// The pushes between close sheep in a small flock. Few of all pairs are close, so they are first
// tested roughly, in bytes, and then each pair that passes is visited once. No branch depends on
// a test.
#pragma once

#include "models/shepherd/cpu/decisions.hpp"

namespace kelpie::herding {
inline namespace KELPIE_SIMD {

class Crowding {
 public:
  /// `sheep` is a multiple of 16, and below 2^16.
  KELPIE_INLINE Crowding(Workspace& workspace, std::size_t sheep)
      : square_{workspace.take<std::int8_t>(sheep + kBlock),
                workspace.take<std::int8_t>(sheep + kBlock)},
        marks_(workspace.take(room(sheep))),
        first_pairs_(workspace.take(room(sheep))),
        pairs_(workspace.take(room(sheep))),
        offset_{workspace.take<float>(room(sheep)), workspace.take<float>(room(sheep))},
        close_(workspace.take(room(sheep))) {}

  /// No coordinate is larger in size than `extent`.
  KELPIE_INLINE void sense(const Stretch& sheep, float radius, float extent, const UnitSums& sums) {
    find_squares(sheep, lesser((kSquaresAside - 0.01F) / (radius + 1e-18F), 0x1p21F / extent));
    std::size_t marks = 0;
    for (std::uint32_t block = 0; block < sheep.count; block += kBlock) {
      marks = mark_pairs(block, sheep.count, marks);
      if (marks < kAtOnce && block + kBlock < sheep.count) continue;
      while (marks > 0) push_apart(sheep, list_pairs(marks), radius, sums);
    }
  }

 private:
  static constexpr std::uint32_t kBlock = 32;
  static constexpr std::size_t kAtOnce = 256;
  /// A close sheep is at most this many squares away on each axis.
  static constexpr int kSquaresAside = 4;

  KELPIE_INLINE static std::size_t room(std::size_t sheep) { return sheep + 2 * kAtOnce + 16; }

  /// Squares are numbered modulo 256. Adding a large number rounds to a whole one.
  KELPIE_INLINE void find_squares(const Stretch& sheep, float per_length) const {
    const std::size_t count = (sheep.count + 15) / 16 * 16;
    for (int d = 0; d < 2; ++d) {
      const float* __restrict x = sheep.position[d];
      std::int8_t* __restrict square = square_[d];
      for (std::size_t i = 0; i < count; ++i)
        square[i] = static_cast<std::int8_t>(to_bits(mul_add(x[i], per_length, 0x1.8p23F)));
    }
  }

  /// Marks the pairs whose first sheep is in this block, and returns the new number of marks.
  [[nodiscard]] KELPIE_INLINE std::size_t mark_pairs(std::uint32_t block, std::uint32_t count,
                                                     std::size_t marks) const {
    const hn::CappedTag<std::int8_t, kBlock> bytes;
    constexpr std::uint32_t kBytes = hn::MaxLanes(bytes);
    constexpr int kLeast = -128;
    hn::Vec<decltype(bytes)> corner[2][kBlock / kBytes];
    for (int d = 0; d < 2; ++d) {
      for (std::uint32_t k = 0; k < kBlock; k += kBytes) {
        corner[d][k / kBytes] = hn::Sub(hn::LoadU(bytes, square_[d] + block + k),
                                        hn::Set(bytes, kLeast + kSquaresAside));
      }
    }
    const std::int8_t* const square[2] = {square_[0], square_[1]};
    std::uint32_t* const found = close_;
#pragma GCC unroll 4
    for (std::size_t other = block; other < count; ++other) {
      std::uint32_t near = 0;
      for (std::uint32_t k = 0; k < kBlock; k += kBytes) {
        const auto from_corner = [&](int d) {
          return hn::Sub(hn::Set(bytes, square[d][other]), corner[d][k / kBytes]);
        };
        const auto within = hn::Lt(hn::Max(from_corner(0), from_corner(1)),
                                   hn::Set(bytes, kLeast + 2 * kSquaresAside + 1));
        std::uint64_t bits = 0;
        hn::StoreMaskBits(bytes, within, reinterpret_cast<std::uint8_t*>(&bits));
        near |= bits << k;
      }
      found[other] = near;
    }
    UintLanes().store(found + count);
    // Within the block, each pair is there twice and each sheep with itself.
    for (std::uint32_t k = 0; k < kBlock; ++k) found[std::size_t{block} + k] &= (1U << k) - 1;
    for (std::uint32_t at = block; at < count; at += kLanes) {
      const std::uint32_t bits = (UintLanes::load(found + at) != 0U).bits();
      copy_lanes(bits, found + at, marks_ + marks);
      marks += list_lanes(bits, block << 16U | at, first_pairs_ + marks);
    }
    return marks;
  }

  /// Takes a pair from each of the marks in turn, until there are enough. Returns their number.
  KELPIE_INLINE std::uint32_t list_pairs(std::size_t& marks) const {
    std::size_t pairs = 0;
    while (marks > 0 && pairs < kAtOnce) {
      UintLanes().store(marks_ + marks);
      std::size_t kept = 0;
      for (std::size_t at = 0; at < marks; at += kLanes) {
        const UintLanes bits = UintLanes::load(marks_ + at);
        const UintLanes rest = bits & (bits - 1U);
        const UintLanes lowest = (to_bits(absolute(to_real(bits ^ rest))) >> 23) - 127U;
        (UintLanes::load(first_pairs_ + at) + (lowest << 16)).store(pairs_ + pairs + at);
        const std::uint32_t left = (rest != 0U).bits();
        copy_lanes(left, Spilled<std::uint32_t>(rest).lane, marks_ + kept);
        copy_lanes(left, first_pairs_ + at, first_pairs_ + kept);
        kept += __builtin_popcount(left);
      }
      pairs += marks;
      marks = kept;
    }
    return pairs;
  }

  KELPIE_INLINE void push_apart(const Stretch& sheep, std::uint32_t pairs, float radius,
                                const UnitSums& sums) const {
#pragma GCC unroll 2
    for (std::size_t k = 0; k < pairs; ++k) {
      const std::uint32_t pair = pairs_[k];
      for (int d = 0; d < 2; ++d)
        offset_[d][k] = sheep.position[d][pair & 0xffffU] - sheep.position[d][pair >> 16U];
    }
    std::uint32_t close = 0;
    for (std::uint32_t at = 0; at < pairs; at += kLanes) {
      const Lanes2 offset = load(offset_, at);
      const LaneMask near = dot(offset, offset) <= radius * radius && lanes_before(pairs, at);
      close += list_lanes(near.bits(), at, close_ + close);
      store(scaled_unit(offset), offset_, at);
    }
    for (std::size_t k = 0; k < close; ++k) {
      const std::size_t at = close_[k];
      const std::size_t i = pairs_[at] & 0xffffU;
      const std::size_t j = pairs_[at] >> 16U;
      for (int d = 0; d < 2; ++d) {
        const std::uint32_t push = to_integer(offset_[d][at]);
        sums.axis[d][i] += push;
        sums.axis[d][j] -= push;
      }
      sums.count[i] += 1;
      sums.count[j] += 1;
    }
  }

  std::int8_t* square_[2];
  std::uint32_t* marks_;        ///< For one sheep, a bit for each of a block that may be close.
  std::uint32_t* first_pairs_;  ///< The pair that the lowest of those bits stands for.
  std::uint32_t* pairs_;        ///< The two sheep, in 16 bits each.
  float* offset_[2];
  std::uint32_t* close_;
};

}  // namespace KELPIE_SIMD
}  // namespace kelpie::herding
