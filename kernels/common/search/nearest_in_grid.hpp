// Which of an agent's neighbours are its k nearest, with ties going to the lower id. Each pass over
// them keeps only a few distances, in registers, so any k works on any back end.
#pragma once

#include "kernels/common/search/nearest_lists.hpp"

namespace kelpie::detail {

template <class Real>
class NearestInGrid {
 public:
  /// `eligible(neighbour)` must leave out the agent itself.
  template <class ForEach, class Eligible>
  KELPIE_INLINE NearestInGrid(const ForEach& for_each, float k, Eligible eligible) {
    if (any(find_limit(for_each, k, eligible))) break_ties(for_each, k, eligible);
  }

  /// Whether an eligible neighbour is among them.
  template <int D>
  [[nodiscard]] KELPIE_INLINE MaskOf<Real> include(const Neighbour<Real, D>& other) const {
    return other.distance2 < limit2_ || (other.distance2 == limit2_ && other.id < end_id_);
  }

 private:
  static constexpr int kKept = 8;

  /// Finds the k-th least squared distance, and says where more neighbours may have it than fit.
  template <class ForEach, class Eligible>
  KELPIE_INLINE MaskOf<Real> find_limit(const ForEach& for_each, float k, Eligible& eligible) {
    MaskOf<Real> open = limit2_ < 0.0F;
    MaskOf<Real> tied = !open;
    while (any(open)) {
      Real passed = 0.0F;
      Real least[kKept];
      for (Real& kept : least) kept = kInfinity;
      for_each([&](const auto& other) {
        const auto counts = eligible(other);
        passed += masked(counts && other.distance2 <= limit2_, Real(1.0F));
        Real carried =
            select(counts && other.distance2 > limit2_, other.distance2, Real(kInfinity));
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
        limit2_ = select(takes, least[j], limit2_);
        tied = tied || (open && wanted == static_cast<float>(j + 1) && least[j + 1] == least[j] &&
                        least[j] < kInfinity);
      }
      open = open && wanted >= static_cast<float>(kKept) && limit2_ < kInfinity;
    }
    return tied;
  }

  /// Admits those at the limit one by one, in order of id.
  template <class ForEach, class Eligible>
  KELPIE_INLINE void break_ties(const ForEach& for_each, float k, Eligible& eligible) {
    constexpr std::uint32_t kNone = 0x7fffffff;
    end_id_ = 0U;
    for (MaskOf<Real> open = limit2_ >= 0.0F; any(open);) {
      Real included = 0.0F;
      UintOf<Real> next = kNone;
      for_each([&](const auto& other) {
        const auto counts = eligible(other);
        included += masked(counts && include(other), Real(1.0F));
        next =
            select(counts && other.distance2 == limit2_ && !(other.id < end_id_) && other.id < next,
                   other.id, next);
      });
      open = open && included < k && next != kNone;
      end_id_ = select(open, next + 1U, end_id_);
    }
  }

  Real limit2_ = -1.0F;
  UintOf<Real> end_id_ = ~0U;
};

/// Visits them, given a `for_each` over all within reach.
template <class Rule, class Real, int D, int P, class ForEach, class Visit>
KELPIE_INLINE void for_each_nearest_in_grid(const Rule& rule, const Agent<Real, D, P>& me,
                                            int count, const ForEach& for_each, Visit& visit) {
  if (count == 0) return;
  using Other = Neighbour<Real, D, P>;
  const auto eligible = [&](const Other& other) {
    return heeded(rule, me, other) && other.id != me.id;
  };
  const NearestInGrid<Real> few(for_each, static_cast<float>(count), eligible);
  for_each([&](Other other) {
    other.in_range = eligible(other) && few.include(other);
    visit(other);
  });
}

}  // namespace kelpie::detail
