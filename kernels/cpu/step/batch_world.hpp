#pragma once

#include "kernels/common/search/nearest_in_grid.hpp"
#include "kernels/cpu/lanes.hpp"
#include "kernels/cpu/step/pass.hpp"

namespace kelpie::detail {
inline namespace KELPIE_SIMD {

template <int D>
__attribute__((cold, noinline)) void sift(Vicinity& vicinity) {
  find_candidates<Simd::KELPIE_SIMD, D>(vicinity, *vicinity.unsifted);
  vicinity.unsifted = nullptr;
}

/// The world that a rule sees from a batch: `count` agents from place `first` on.
template <int D, class Rule>
class BatchWorld : public WorldParts<Lanes, D, Rule> {
  static constexpr int kProperties = Needs<Rule>::kProperties;

 public:
  KELPIE_INLINE BatchWorld(const Rule& rule, const CpuPass& pass,
                           const Agent<Lanes, D, kProperties>& batch, std::uint32_t first,
                           std::uint32_t count)
      : WorldParts<Lanes, D, Rule>(pass.around, LaneMask::first(count)),
        me_(batch),
        rule_(rule),
        pass_(pass),
        first_(first),
        count_(count) {}

  template <class Visit>
  KELPIE_INLINE void for_each_in(int species, Visit visit) const {
    Vicinity& vicinity = pass_.vicinity[species];
    if (vicinity.strip_count == 0) return;
    if constexpr (Needs<Rule>::kAllPairs) {
      if (vicinity.search.finds_everyone()) return visit_all(vicinity, visit);
    }
    if (__builtin_expect(vicinity.unsifted != nullptr, false)) sift<D>(vicinity);
    if (__builtin_expect(vicinity.search.folds, false)) {
      visit_runs<true>(vicinity, visit);
    } else {
      visit_runs<false>(vicinity, visit);
    }
  }
  template <class Visit>
  KELPIE_INLINE void for_each_in_flock(Visit visit) const {
    for_each_in(0, visit);
  }
  template <class Visit>
  KELPIE_INLINE void for_each_outsider(Visit visit) const {
    if constexpr (Needs<Rule>::kSpecies > 1) for_each_in(1, visit);
  }

  template <class Visit>
  KELPIE_INLINE void for_each_nearest(Visit visit) const {
    static_assert(Needs<Rule>::kNearest, "kUses must have nearest");
    const NearestLists& lists = pass_.nearest;
    if (lists.places == nullptr) {
      const auto in_reach = [&](auto each) { for_each_in(lists.wanted.species, each); };
      return for_each_nearest_in_grid(rule_, me_, lists.wanted.count, in_reach, visit);
    }
    lists.for_each<kProperties>(
        first_, masked(LaneMask::first(count_), lane_numbers()), me_.position,
        pass_.vicinity[lists.wanted.species].searched->columns().arrays(), visit);
  }

  [[nodiscard]] KELPIE_INLINE Draw<Lanes> draw(std::uint32_t purpose) const {
    return {pass_.seed, me_.id, pass_.step, purpose};
  }
  [[nodiscard]] KELPIE_INLINE int species() const { return pass_.species; }
  [[nodiscard]] KELPIE_INLINE std::uint64_t step() const { return pass_.step; }

 private:
  template <bool kFolds, class Visit>
  KELPIE_INLINE static void visit_one(const AgentArrays<1>& others, std::uint32_t place,
                                      const Search& search, const Vec<Lanes, D>& origin,
                                      Visit& visit) {
    Neighbour<Lanes, D, kProperties> other;
    for (int d = 0; d < D; ++d) other.offset[d] = others.position[d][place] - origin[d];
    others.fill<D, kProperties>(other, place);
    search.measure<kFolds>(other);
    visit(other);
  }

  template <bool kFolds, class Visit>
  KELPIE_INLINE void visit_runs(const Vicinity& vicinity, Visit& visit) const {
    const AgentArrays<1> others = vicinity.searched->columns().arrays();
    const std::uint32_t* candidate = vicinity.candidates;
    for (std::uint32_t r = 0; r < vicinity.run_count; ++r) {
      const Vec<Lanes, D> origin =
          me_.position -
          Vec<Lanes, D>::from(vicinity.shifts[vicinity.runs[r].image + Vicinity::kImages / 2]);
#pragma GCC unroll 2
      for (const std::uint32_t* end = vicinity.candidates + vicinity.runs[r].end; candidate != end;
           ++candidate) {
        visit_one<kFolds>(others, *candidate, vicinity.search, origin, visit);
      }
    }
  }

  /// Such a species is one row, so its columns are in summing order. The batch is the tile.
  template <class Visit>
  KELPIE_INLINE void visit_all(const Vicinity& vicinity, Visit& visit) const {
    const AgentArrays<1> others = vicinity.searched->columns().arrays();
    const Search search = vicinity.search;
    const std::uint32_t count = vicinity.searched->count();
    for (std::uint32_t place = 0; search.folds && place < count; ++place)
      visit_one<true>(others, place, search, me_.position, visit);
    for (std::uint32_t place = 0; !search.folds && place < count; ++place)
      visit_one<false>(others, place, search, me_.position, visit);
  }

  Agent<Lanes, D, kProperties> me_;  ///< As it was before the step.
  const Rule& rule_;
  const CpuPass& pass_;
  std::uint32_t first_;
  std::uint32_t count_;
};

}  // namespace KELPIE_SIMD
}  // namespace kelpie::detail
