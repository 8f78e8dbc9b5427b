#pragma once

#include "kelpie/rule/elementary.hpp"

namespace kelpie {

/// Four random words: a pure function of seed, agent, step and purpose, so there is no state to
/// save or share. This is Philox4x32-10 (Salmon et al., "Parallel Random Numbers: As Easy as
/// 1, 2, 3"), written over the number type because Random123 has no SIMD form.
template <class Real>
struct Draw {
  UintOf<Real> word[4];

  KELPIE_INLINE Draw(std::uint64_t seed, const UintOf<Real>& agent, std::uint64_t step,
                     std::uint32_t purpose) {
    using Word = typename detail::Multiplicand<UintOf<Real>>::Type;
    Word state[4] = {agent, static_cast<std::uint32_t>(step),
                     static_cast<std::uint32_t>(step >> 32U), purpose};
    auto key_low = static_cast<std::uint32_t>(seed);
    auto key_high = static_cast<std::uint32_t>(seed >> 32U);
    for (int round = 0; round < 10; ++round) {
      Word high[2];
      Word low[2];
      multiply_wide(state[0], 0xD2511F53U, high[0], low[0]);
      multiply_wide(state[2], 0xCD9E8D57U, high[1], low[1]);
      state[0] = high[1] ^ (state[1] ^ key_low);
      state[1] = low[1];
      state[2] = high[0] ^ (state[3] ^ key_high);
      state[3] = low[0];
      key_low += 0x9E3779B9U;
      key_high += 0xBB67AE85U;
    }
    for (int k = 0; k < 4; ++k) word[k] = static_cast<UintOf<Real>>(state[k]);
  }

  /// Uniform in [0, 1), from word 0 to 3.
  [[nodiscard]] KELPIE_INLINE Real uniform(int index) const {
    return to_real(word[index] >> 8) * 0x1p-24F;
  }

  /// A standard normal on each axis, by Box and Muller. It spends all four words.
  template <int D>
  [[nodiscard]] KELPIE_INLINE Vec<Real, D> normal() const {
    Vec<Real, D> result;
    for (int d = 0; d < D; d += 2) {
      const Real radius = square_root(absolute(2.0F * logarithm(1.0F - uniform(d))));
      const Vec<Real, 2> pair = radius * direction(uniform(d + 1));
      result[d] = pair[0];
      if (d + 1 < D) result[d + 1] = pair[1];
    }
    return result;
  }
};

}  // namespace kelpie
