// Sums over a whole species. Each term is cut into integers, its limbs, so any order of adding them
// gives the same bits. Terms may be up to 2^50 in size.
#pragma once

#include "kelpie/rule.hpp"
#include "kernels/common/atomics.hpp"

namespace kelpie::detail {

/// These count down to 2^-40.
inline constexpr int kLimbs = 3;
/// A rule's totals have enough for every digit of every float.
inline constexpr int kTotalLimbs = 7;

/// A rule's `terms` may ask for the agent's species too, and for the totals so far.
template <class Rule, class Own, class Terms>
KELPIE_INLINE void terms_of(const Rule& rule, const Own& me, int species, const Totals& so_far,
                            Terms& terms) {
  if constexpr (requires { rule.terms(me, terms, species, so_far); }) {
    rule.terms(me, terms, species, so_far);
  } else if constexpr (requires { rule.terms(me, terms, species); }) {
    rule.terms(me, terms, species);
  } else {
    rule.terms(me, terms);
  }
}

/// Returns what is left of the term, which must be at most 2^50 in size.
KELPIE_INLINE float take_limbs(float term, Wide* limbs) {
  float unit = 0x1p20F;
  float per_unit = 0x1p-20F;
  for (int k = 0; k < kLimbs; ++k, unit *= 0x1p-30F, per_unit *= 0x1p30F) {
    const auto whole = static_cast<std::int32_t>(term * per_unit);
    limbs[k] += static_cast<Wide>(whole);
    term -= static_cast<float>(whole) * unit;
  }
  return term;
}

/// Returns false for a term that is too large, or not finite.
KELPIE_INLINE bool add_to_limbs(float term, Wide* limbs) {
  if (!(absolute(term) <= 0x1p50F)) return false;
  take_limbs(term, limbs);
  return true;
}

/// The same, with kTotalLimbs.
KELPIE_INLINE bool add_to_total(float term, Wide* limbs) {
  if (!(absolute(term) <= 0x1p50F)) return false;
  float rest = take_limbs(term, limbs) * 0x1p40F;
  if (rest == 0) return true;
  for (int k = kLimbs; k < kTotalLimbs; ++k) {
    const auto whole = static_cast<std::int32_t>(rest * 0x1p30F);
    limbs[k] += static_cast<Wide>(whole);
    rest = rest * 0x1p30F - static_cast<float>(whole);
  }
  return true;
}

/// In units of the last limb.
KELPIE_INLINE double joined_limbs(const Wide* limbs, int count) {
  double value = 0;
  for (int k = 0; k < count; ++k)
    value = value * 0x1p30 + static_cast<double>(static_cast<long long>(limbs[k]));
  return value;
}

KELPIE_INLINE double total_of_limbs(const Wide* limbs) {
  return joined_limbs(limbs, kLimbs) * 0x1p-40;
}

/// The fine limbs count only where they pass a millionth of the rest, so other totals keep the
/// bits that they have always had.
KELPIE_INLINE float value_of_total(const Wide* limbs) {
  const double coarse = total_of_limbs(limbs);
  const double fine = joined_limbs(limbs + kLimbs, kTotalLimbs - kLimbs) * 0x1p-160;
  return static_cast<float>(fine * fine > coarse * coarse * 0x1p-40 ? coarse + fine : coarse);
}

}  // namespace kelpie::detail
