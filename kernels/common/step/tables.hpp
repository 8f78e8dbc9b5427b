// What a traced rule does with the arrays among its constants.
#pragma once

#include "kelpie/rule.hpp"
#include "kernels/common/one_lane.hpp"
#include "kernels/common/step/functions.hpp"

namespace kelpie::detail {

template <class Real, int kCount>
struct Numbers {
  Real at[kCount];
};

/// `shape` has the table's first constant, its rows, and its columns. An index outside gives 0.
template <class Real>
KELPIE_INLINE Real element(const float* constants, const float* shape, const Real& row,
                           const Real& column) {
  const auto inside = row >= 0.0F && row < shape[1] && column >= 0.0F && column < shape[2];
  const Real at = masked(inside, mul_add(round_down(row), shape[2], round_down(column)));
  return masked(inside, gathered(constants + to_integer(shape[0]), to_integer(at)));
}

/// Each result adds its products in order. Several go side by side, since each waits on its last.
template <int kResults, class Real, int kInputs>
KELPIE_OUT_OF_LINE Numbers<Real, kResults> product(const float* table, int result_stride,
                                                   int input_stride,
                                                   const Numbers<Real, kInputs>& inputs) {
  constexpr int kAtOnce = kResults < 8 ? kResults : 8;
  Numbers<Real, kResults> results;
  KELPIE_KEEP_LOOP
  for (int next = 0; next < kResults; next += kAtOnce) {
    const int first = next + kAtOnce <= kResults ? next : kResults - kAtOnce;
    const float* column = table + first * result_stride;
    Real sums[kAtOnce] = {};
    KELPIE_KEEP_LOOP
    for (int j = 0; j < kInputs; ++j, column += input_stride) {
      for (int k = 0; k < kAtOnce; ++k)
        sums[k] = mul_add(Real(column[k * result_stride]), inputs.at[j], sums[k]);
    }
    for (int k = 0; k < kAtOnce; ++k) results.at[first + k] = sums[k];
  }
  return results;
}

template <class Real>
KELPIE_OUT_OF_LINE Real called_tanh(Real x) {
  return hyperbolic_tangent(x);
}
template <class Real>
KELPIE_OUT_OF_LINE Real called_exp(Real x) {
  return exponential(x);
}
template <class Real>
KELPIE_OUT_OF_LINE Real called_log(Real x) {
  return natural_log(x);
}

/// Where species are held as one, their ids follow each other. The bits of `table` are a shift,
/// the species of the first id in each of 256 blocks, and the id at which each species ends.
KELPIE_INLINE std::uint32_t species_with_id(const float* table, std::uint32_t id) {
  std::uint32_t species = to_bits(table[1 + (id >> to_bits(table[0]))]);
  while (id >= to_bits(table[257 + species])) ++species;
  return species;
}

template <class Uint>
KELPIE_INLINE Uint species_of(const float* table, const Uint& ids) {
  return mapped([=](std::uint32_t id) { return species_with_id(table, id); }, ids);
}

}  // namespace kelpie::detail
