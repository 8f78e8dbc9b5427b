// Each agent's nearest, listed before the step in the order in which the grid would visit them,
// so that a rule gives the same bits whichever way they were found.
#pragma once

#include "kernels/common/agent_arrays.hpp"
#include "kernels/common/agent_record.hpp"

namespace kelpie::detail {

/// Offsets to the nearest image, rounded just as a search of the grid rounds them.
struct Images {
  float period[3] = {};  ///< 0 on an axis that does not wrap.
  bool folded[3] = {};
  bool wraps = false;  ///< On any axis.

  Images() = default;
  KELPIE_INLINE Images(const Grid& grid, const Search& search) {
    for (int d = 0; d < 3; ++d) {
      period[d] = grid.axis[d].period;
      wraps |= period[d] > 0;
      folded[d] = search.folded_period[d] > 0;
    }
  }

  template <class Real>
  [[nodiscard]] KELPIE_INLINE Real shift(int d, const Real& from, const Real& to) const {
    const Real direct = to - from;
    return masked(direct < -0.5F * period[d], Real(period[d])) -
           masked(direct >= 0.5F * period[d], Real(period[d]));
  }

  template <class Real, int D>
  [[nodiscard]] KELPIE_INLINE Vec<Real, D> offset(const Vec<Real, D>& from,
                                                  const Vec<Real, D>& to) const {
    Vec<Real, D> offset = to - from;
    for (int d = 0; wraps && d < D; ++d) {
      const Real by = shift(d, from[d], to[d]);
      offset[d] = folded[d] ? offset[d] + by : to[d] - (from[d] - by);
    }
    return offset;
  }
};

struct NearestLists {
  /// More than this are not listed before the step. Lanes keep ahead of a heap for longer.
  static constexpr int kLongest = 32;
  static constexpr int kLongestInLanes = 256;

  Nearest wanted;
  /// [searcher's place][rank]: a place among those searched, or kNoAgent. Null if there are no
  /// lists.
  std::uint32_t* places = nullptr;
  Images images;

  [[nodiscard]] static bool can_hold(Nearest wanted, int longest = kLongest) {
    return wanted.count > 0 && wanted.count <= longest;
  }
  /// Whether lists are needed, or quicker than a grid in which each search tests this many agents.
  [[nodiscard]] bool pay(const Search& search, double candidates, int longest = kLongest) const {
    if (!can_hold(wanted, longest)) return false;
    return wanted.reach > 0 || (!search.finds_nobody() && tree_pays(candidates, wanted.count));
  }
  [[nodiscard]] static bool tree_pays(double candidates, int count) {
    return candidates > 200 + 35 * (count < kLongest ? count : kLongest);
  }
  [[nodiscard]] float reach2(const Search& search) const {
    return wanted.reach > 0 ? wanted.reach * wanted.reach : search.reach2;
  }

  /// `own` is each lane's place, counted from `first`.
  template <int P, class Real, int D, class Arrays, class Visit>
  KELPIE_INLINE void for_each(std::size_t first, const UintOf<Real>& own,
                              const Vec<Real, D>& position, const Arrays& others,
                              Visit& visit) const {
    UintOf<Real> start;
    UintOf<Real> overflow;
    multiply_wide(own, wanted.count, overflow, start);
    KELPIE_KEEP_LOOP
    for (int rank = 0; rank < wanted.count; ++rank) {
      UintOf<Real> place = gathered(places + first * wanted.count + rank, start);
      Neighbour<Real, D, P> other;
      other.in_range = place != std::uint32_t{kNoAgent};
      if (!any(other.in_range)) return;
      place = select(other.in_range, place, UintOf<Real>(0U));
      others.template fill<D, P>(other, place);
      other.offset = masked(other.in_range,
                            images.offset(position, others.template position_at<Real, D>(place)));
      other.distance2 = dot(other.offset, other.offset);
      visit(other);
    }
  }
};

/// Whether a rule lets `other` be among the nearest to `me`.
template <class Rule, class Real, int D, int P>
KELPIE_INLINE MaskOf<Real> heeded(const Rule& rule, const Agent<Real, D, P>& me,
                                  const Neighbour<Real, D, P>& other) {
  if constexpr (requires { rule.heeds(me, other); }) {
    return other.in_range && rule.heeds(me, other);
  } else {
    return other.in_range;
  }
}

}  // namespace kelpie::detail
