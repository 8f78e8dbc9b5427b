// The best of a whole species. A maximum does not depend on the order, so this needs no grid.
// Where a few agents search among many, each search is cut into parts that are scanned side by
// side: a scan takes the searcher's step as far as that search, and keeps nothing else of it.
#pragma once

#include "base/space.hpp"
#include "kernels/common/agent_arrays.hpp"
#include "kernels/common/agent_record.hpp"
#include "kernels/common/atomics.hpp"

namespace kelpie::detail {

struct BestScan {
  /// For each call in a step, over all searchers.
  static constexpr std::uint32_t kMostPartials = 1U << 15U;

  /// The best of one part.
  struct Partial {
    Wide key;  ///< The greater is the better, and 0 is nobody.
    std::uint32_t place;
  };

  Partial* partials = nullptr;  ///< [call][searcher][part]. Null if each agent loops over all.
  std::uint32_t parts = 1;
  int call = 0;  ///< The one being scanned. Those before it are known.

  [[nodiscard]] KELPIE_INLINE static bool pays(std::size_t searchers, std::size_t agents) {
    return searchers > 0 && searchers <= kMostPartials && 8 * searchers <= agents && agents >= 2048;
  }
  /// As many as are `wanted`, if there is room.
  [[nodiscard]] KELPIE_INLINE static std::uint32_t parts_for(std::size_t searchers,
                                                             std::size_t wanted) {
    return wanted * searchers <= kMostPartials ? wanted : kMostPartials / searchers;
  }

  [[nodiscard]] KELPIE_INLINE Partial* parts_of(int which, std::uint32_t searcher) const {
    return partials + std::size_t{kMostPartials} * which + std::size_t{searcher} * parts;
  }

  KELPIE_INLINE static Partial partial(float score, std::uint32_t id, std::uint32_t place) {
    const std::uint32_t bits = to_bits(Best<float, 2>::rank_of(score));
    return {Wide{(bits >> 31U) != 0 ? ~bits : bits | 1U << 31U} << 32U | ~id, place};
  }
  KELPIE_INLINE static Partial best_of(const Partial* some, std::uint32_t count) {
    Partial best = {};
    for (std::uint32_t k = 0; k < count; ++k) best = some[k].key > best.key ? some[k] : best;
    if (best.key == 0) best.place = kNoAgent;
    return best;
  }
};

/// One species, as some searchers of all of it see it.
template <class Real, int D, int P, class Arrays, class Score>
struct WholeSpecies {
  Arrays others;
  std::uint32_t count;
  const Space& space;
  const Agent<Real, D, P>& me;
  Score& score;

  /// `other` has its position in place of its offset.
  KELPIE_INLINE MaskOf<Real> consider(Best<Real, D, P>& best, Neighbour<Real, D, P> other,
                                      const MaskOf<Real>& counts) const {
    other.offset -= me.position;
    for (int d = 0; d < D; ++d) {
      const Real x = other.offset[d];
      const float period = space.size[d];
      if (space.wraps(d))
        other.offset[d] =
            x - masked(x >= 0.5F * period, Real(period)) + masked(x < -0.5F * period, Real(period));
    }
    other.distance2 = dot(other.offset, other.offset);
    other.in_range = counts && other.id != me.id;
    return best.consider(other, score(other), other.in_range);
  }

  /// `place` is one for all lanes, or one for each.
  template <class Place>
  KELPIE_INLINE MaskOf<Real> consider_at(Best<Real, D, P>& best, const Place& place,
                                         const MaskOf<Real>& counts) const {
    Neighbour<Real, D, P> other;
    for (int d = 0; d < D; ++d)
      other.offset[d] = gathered<Arrays::kApart>(others.position[d], place);
    others.template fill<D, P>(other, place);
    return consider(best, other, counts);
  }

  /// `searchers` are the places of the agents in the lanes.
  [[nodiscard]] KELPIE_INLINE Best<Real, D, P> best(const BestScan& scan, int call,
                                                    const UintOf<Real>& searchers) const {
    Best<Real, D, P> found;
    if (scan.partials == nullptr) {
      KELPIE_KEEP_LOOP
      for (std::uint32_t place = 0; place < count; ++place)
        consider_at(found, place, Real(0.0F) == 0.0F);
    } else if (call < scan.call && count > 0) {
      const auto winner = [&](std::uint32_t searcher) {
        return BestScan::best_of(scan.parts_of(call, searcher), scan.parts).place;
      };
      const UintOf<Real> place = mapped(winner, searchers);
      const MaskOf<Real> exists = place != std::uint32_t{kNoAgent};
      consider_at(found, select(exists, place, UintOf<Real>(0U)), exists);
    }
    return found;
  }
};

}  // namespace kelpie::detail
