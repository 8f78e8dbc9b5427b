#pragma once

#include "kernels/common/step/choosing.hpp"
#include "kernels/cpu/lanes.hpp"
#include "kernels/cpu/step/batches.hpp"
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
class BatchWorld : public WorldParts<Lanes, D, Rule>,
                   public Choosing<BatchWorld<D, Rule>, Lanes, D, Rule> {
  friend Choosing<BatchWorld, Lanes, D, Rule>;
  static constexpr int kProperties = Needs<Rule>::kProperties;

 public:
  KELPIE_INLINE BatchWorld(const Rule& rule, const CpuPass& pass,
                           const Agent<Lanes, D, kProperties>& batch, std::uint32_t first,
                           std::uint32_t count)
      : WorldParts<Lanes, D, Rule>(pass.around, LaneMask::first(scans(pass) ? 0 : count)),
        me_(batch),
        rule_(rule),
        pass_(pass),
        first_(first),
        count_(count) {}

  template <class Visit>
  KELPIE_INLINE void for_each_in(int species, Visit visit) const {
    for_each_near(pass_.vicinity[species], visit);
  }
  template <class Visit>
  KELPIE_INLINE void for_each_near(Vicinity& vicinity, Visit visit) const {
    if (vicinity.strip_count == 0 || is_over()) return;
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

  /// For a reach of the agent's own, which is cut to the `most`.
  template <class Visit>
  KELPIE_INLINE void for_each_within(int species, const Lanes& reach, float most,
                                     Visit visit) const {
    static_assert(
        requires { rule_.farthest(0); }, "the rule needs float farthest(int species)");
    if (is_over()) return;
    const Lanes own = masked(reach > 0.0F, lesser(reach, Lanes(most)));
    Vicinity& near = pass_.far[species];
    near.search = Search::within(pass_.space, own.most(), most);
    near.x_period = near.search.folded_period[0] > 0 ? 0 : pass_.space.period(0);
    const Bounds box = bounds();
    near.aim(box);
    near.unsifted = &box;
    const Lanes own2 = select(own > 0.0F, own * own, Lanes(-1.0F));
    for_each_near(near, [&](Neighbour<Lanes, D, kProperties> other) {
      other.in_range = other.distance2 <= own2;
      visit(other);
    });
    near.unsifted = nullptr;
  }

  /// What this agent gave to that delay its lag ago, or its first. Call it once in a step.
  KELPIE_INLINE Lanes delayed(int delay, const Lanes& value) const {
    return this->exchange(delay, step(), me_.id, value);
  }

  /// Of all the others of a species. A step numbers these calls from 0, in their order.
  template <class Score>
  [[nodiscard]] KELPIE_INLINE Best<Lanes, D, kProperties> best(int call, int species,
                                                               Score score) const {
    static_assert(Needs<Rule>::kBests > 0, "kUses must count the rule's bests");
    const SortedAgents& agents = *pass_.vicinity[species].searched;
    const WholeSpecies<Lanes, D, kProperties, AgentArrays<1>, Score> all = {
        agents.columns().arrays(), agents.count(), pass_.space, me_, score};
    if (scans(pass_) && call == pass_.scan.call) scan(all, agents.columns());
    return all.best(pass_.scan, call, first_ + lanes());
  }
  KELPIE_INLINE static bool scans(const CpuPass& pass) {
    return Needs<Rule>::kBests > 0 && pass.task == Task::scan_for_best;
  }

  [[nodiscard]] KELPIE_INLINE Draw<Lanes> draw(std::uint32_t purpose) const {
    return {pass_.seed, me_.id, pass_.step, purpose};
  }
  [[nodiscard]] KELPIE_INLINE int species() const { return pass_.species; }
  [[nodiscard]] KELPIE_INLINE std::uint64_t step() const { return pass_.step; }

 private:
  [[nodiscard]] KELPIE_INLINE bool is_over() const {
    return Needs<Rule>::kBests > 0 && has_scanned_;
  }

  // What Choosing asks for.
  [[nodiscard]] KELPIE_INLINE bool is_idle() const { return is_over(); }
  [[nodiscard]] KELPIE_INLINE const Rule& rule() const { return rule_; }
  [[nodiscard]] KELPIE_INLINE const auto& before() const { return me_; }
  [[nodiscard]] KELPIE_INLINE std::uint32_t first_place() const { return first_; }
  [[nodiscard]] KELPIE_INLINE UintLanes lanes() const {
    return masked(LaneMask::first(count_), lane_numbers());
  }
  [[nodiscard]] KELPIE_INLINE LaneMask searchers() const { return LaneMask::first(count_); }
  [[nodiscard]] KELPIE_INLINE const Space& space() const { return pass_.space; }
  [[nodiscard]] KELPIE_INLINE const NearestLists& lists() const { return pass_.nearest; }
  [[nodiscard]] KELPIE_INLINE const VoronoiLists& voronoi() const { return pass_.voronoi; }
  [[nodiscard]] KELPIE_INLINE SearchRoom room() const { return pass_.room; }
  [[nodiscard]] KELPIE_INLINE Quarry<AgentArrays<1>> quarry(int species) const {
    const Vicinity& near = pass_.vicinity[species];
    return {near.searched->columns().arrays(), near.searched->grid(), near.search,
            pass_.trees[species]};
  }
  template <class Work>
  KELPIE_INLINE void search_once(Work work) const {
    work();
  }
  [[nodiscard]] KELPIE_INLINE auto around(int species) const {
    return [this, species](auto each) { for_each_in(species, each); };
  }
  [[nodiscard]] KELPIE_INLINE auto around_nearest() const {
    Vicinity* near = pass_.vicinity + pass_.nearest.wanted.species;
    if constexpr (requires { Rule::kSkipsNearest; }) {
      if (pass_.widening != nullptr) widen(*(near = pass_.widening));
    }
    return [this, near](auto each) { for_each_near(*near, each); };
  }

  [[nodiscard]] KELPIE_INLINE Bounds bounds() const {
    Bounds box = {};
    for (int d = 0; d < D; ++d) {
      box.low[d] = me_.position[d].least();
      box.high[d] = me_.position[d].most();
    }
    return box;
  }

  /// Every lane holds the one searcher, so the others take the lanes.
  template <class Whole>
  KELPIE_INLINE void scan(const Whole& all, const Columns& columns) const {
    const auto cut = [&](std::uint64_t part) {
      return static_cast<std::uint32_t>(all.count * part / pass_.scan.parts);
    };
    Best<Lanes, D, kProperties> found;
    UintLanes place;
    for (std::uint32_t at = cut(pass_.scanned_part), end = cut(pass_.scanned_part + 1); at < end;
         at += kLanes) {
      const std::uint32_t count = end - at < kLanes ? end - at : kLanes;
      const auto batch = load_batch<D, kProperties>(columns, at, count);
      Neighbour<Lanes, D, kProperties> other;
      other.offset = batch.position;
      other.velocity = batch.velocity;
      other.id = batch.id;
      if constexpr (kProperties > 0) {
        for (int k = 0; k < kProperties; ++k) other.property[k] = batch.property[k];
      }
      place =
          select(all.consider(found, other, LaneMask::first(count)), at + lane_numbers(), place);
    }
    BestScan::Partial kept = {};
    const auto keep = [&](float score, std::uint32_t id, std::uint32_t at) {
      if (const auto own = BestScan::partial(score, id, at); own.key > kept.key) kept = own;
    };
    for_lanes(found.found, keep, found.score, found.id, place);
    pass_.scan.parts_of(pass_.scan.call, first_)[pass_.scanned_part] = kept;
    has_scanned_ = true;
  }

  /// Lists candidates out to where every lane has all its nearest. No axis wraps.
  KELPIE_INLINE void widen(Vicinity& near) const {
    const Nearest wanted = pass_.nearest.wanted;
    const Bounds box = bounds();
    near.run_count = 0;
    for (float reach = greater(0.9F * near.last_reach, 1e-6F);; reach *= 1.4F) {
      const bool has_all =
          near.run_count > 0 && near.runs[near.run_count - 1].end == near.searched->count();
      const bool is_last = has_all || !(reach < lesser(wanted.reach, 1e18F));
      near.search = Search::in_the_open(is_last ? wanted.reach * wanted.reach : reach * reach);
      near.aim(box);
      if (near.strip_count > 0) find_candidates<Simd::KELPIE_SIMD, D>(near, box);
      near.work += near.strip_count + (near.run_count > 0 ? near.runs[near.run_count - 1].end : 0);
      if (is_last) return;
      Lanes met;
      for_each_near(near, [&](const auto& other) {
        met += masked(heeded(rule_, me_, other) && other.id != me_.id, Lanes(1.0F));
      });
      near.last_reach = reach;
      if (!any(met < static_cast<float>(wanted.count))) return;
    }
  }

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
  mutable bool has_scanned_ = false;  ///< Then the rest of the step is of no use.
};

}  // namespace KELPIE_SIMD
}  // namespace kelpie::detail
