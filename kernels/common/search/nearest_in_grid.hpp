// Which k of an agent's neighbours are least by a key, such as distance, with ties going to the
// lower id. Each pass over them keeps only a few keys, in registers, so any k works on any back
// end.
#pragma once

#include "kernels/common/search/nearest_lists.hpp"

namespace kelpie::detail {

template <class Real, class Key>
class LeastInGrid {
 public:
  /// `eligible(neighbour)` must leave out the agent itself. Keys must be finite.
  template <class ForEach, class Eligible>
  KELPIE_INLINE LeastInGrid(const ForEach& for_each, float k, Key key, Eligible eligible)
      : key_(key) {
    if (any(find_limit(for_each, k, eligible))) break_ties(for_each, k, eligible);
  }

  /// Whether an eligible neighbour is among them.
  template <class Other>
  [[nodiscard]] KELPIE_INLINE MaskOf<Real> include(const Other& other) const {
    return key_(other) < limit_ || (key_(other) == limit_ && other.id < end_id_);
  }

 private:
  static constexpr int kKept = 8;

  /// Finds the k-th least key, and says where more neighbours may have it than fit.
  template <class ForEach, class Eligible>
  KELPIE_INLINE MaskOf<Real> find_limit(const ForEach& for_each, float k, Eligible& eligible) {
    MaskOf<Real> open = limit_ < 0.0F;
    MaskOf<Real> tied = !open;
    while (any(open)) {
      Real passed = 0.0F;
      Real least[kKept];
      for (Real& kept : least) kept = kInfinity;
      for_each([&](const auto& other) {
        const auto counts = eligible(other);
        passed += masked(counts && key_(other) <= limit_, Real(1.0F));
        Real carried = select(counts && key_(other) > limit_, key_(other), Real(kInfinity));
        for (Real& kept : least) {
          const Real larger = greater(kept, carried);
          kept = lesser(kept, carried);
          carried = larger;
        }
      });
      const Real wanted = k - passed;
      tied = tied || (open && wanted <= 0.0F);
      for (int j = 0; j + 1 < kKept; ++j) {
        const auto takes = open && wanted > static_cast<float>(j);
        limit_ = select(takes, least[j], limit_);
        tied = tied || (open && wanted == static_cast<float>(j + 1) && least[j + 1] == least[j] &&
                        least[j] < kInfinity);
      }
      open = open && wanted >= static_cast<float>(kKept) && limit_ < kInfinity;
    }
    return tied;
  }

  /// Admits those at the limit one by one, in order of id.
  template <class ForEach, class Eligible>
  KELPIE_INLINE void break_ties(const ForEach& for_each, float k, Eligible& eligible) {
    constexpr std::uint32_t kNone = 0x7fffffff;
    end_id_ = 0U;
    for (MaskOf<Real> open = limit_ > -kInfinity; any(open);) {
      Real included = 0.0F;
      UintOf<Real> next = kNone;
      for_each([&](const auto& other) {
        const auto counts = eligible(other);
        included += masked(counts && include(other), Real(1.0F));
        next = select(counts && key_(other) == limit_ && !(other.id < end_id_) && other.id < next,
                      other.id, next);
      });
      open = open && included < k && next != kNone;
      end_id_ = select(open, next + 1U, end_id_);
    }
  }

  Key key_;
  Real limit_ = -kInfinity;
  UintOf<Real> end_id_ = ~0U;
};

/// Visits them, given a `for_each` over all within reach.
template <class Real, int D, int P, class Key, class Eligible, class ForEach, class Visit>
KELPIE_INLINE void for_each_least(const Agent<Real, D, P>& me, int count, Key key,
                                  Eligible eligible, const ForEach& for_each, Visit& visit) {
  if (count == 0) return;
  using Other = Neighbour<Real, D, P>;
  const auto counts = [&](const Other& other) {
    return other.in_range && eligible(other) && other.id != me.id;
  };
  const LeastInGrid<Real, Key> few(for_each, static_cast<float>(count), key, counts);
  for_each([&](Other other) {
    other.in_range = counts(other) && few.include(other);
    visit(other);
  });
}

struct ByDistance {
  template <class Other>
  KELPIE_INLINE auto operator()(const Other& other) const {
    return other.distance2;
  }
};

/// A neighbour with a key in place of its distance.
template <class Other, class Real>
KELPIE_INLINE Other keyed(Other other, const Real& key) {
  other.distance2 = key;
  return other;
}

/// Of the `keyed` neighbours in range that `for_each` gives, which may be of several species.
template <class Real, class ForEach>
KELPIE_INLINE LeastInGrid<Real, ByDistance> least_of(const Real& count, const ForEach& for_each) {
  return {for_each, first_lane(count), {}, [](const auto& other) { return other.in_range; }};
}

}  // namespace kelpie::detail
