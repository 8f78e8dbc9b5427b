// Applies the rule KELPIE_RULE to batches of agents that are consecutive in a row, one in each
// lane. Candidates are broadcast to the lanes, so every agent sums in the order a GPU thread does.
#include "kernels/cpu/lanes.hpp"
// The rule comes after the lanes, so that qualified calls find their overloads.
#include KELPIE_RULE_HEADER
#include "kernels/cpu/pass.hpp"

namespace kelpie::detail {
namespace {

template <int D>
class BatchWorld {
 public:
  KELPIE_INLINE BatchWorld(const CpuPass& pass, const Agent<Lanes, D>& batch)
      : pass_(pass), position_(batch.position), id_(batch.id) {}

  template <class Visit>
  KELPIE_INLINE void for_each_in_flock(Visit visit) const {
    for_each(pass_.vicinity[0], visit);
  }
  template <class Visit>
  KELPIE_INLINE void for_each_outsider(Visit visit) const {
    for_each(pass_.vicinity[1], visit);
  }
  [[nodiscard]] KELPIE_INLINE Draw<Lanes> draw(std::uint32_t purpose) const {
    return {pass_.seed, id_, pass_.step, purpose};
  }

 private:
  template <class Visit>
  KELPIE_INLINE void for_each(const Vicinity& vicinity, Visit& visit) const {
    if (__builtin_expect(vicinity.search.folds, false)) {
      visit_runs<true>(vicinity, visit);
    } else {
      visit_runs<false>(vicinity, visit);
    }
  }

  template <bool kFolds, class Visit>
  KELPIE_INLINE void visit_runs(const Vicinity& vicinity, Visit& visit) const {
    const Columns others = vicinity.searched->columns();
    const std::uint32_t* candidate = vicinity.candidates;
    for (std::uint32_t r = 0; r < vicinity.run_count; ++r) {
      const Vec<Lanes, D> origin =
          position_ -
          Vec<Lanes, D>::from(vicinity.shifts[vicinity.runs[r].image + Vicinity::kImages / 2]);
#pragma GCC unroll 2
      for (const std::uint32_t* end = vicinity.candidates + vicinity.runs[r].end; candidate != end;
           ++candidate) {
        Neighbour<Lanes, D> other;
        for (int d = 0; d < D; ++d) {
          other.offset[d] = others.position[d][*candidate] - origin[d];
          other.velocity[d] = others.velocity[d][*candidate];
        }
        other.id = others.id[*candidate];
        vicinity.search.measure<kFolds>(other);
        visit(other);
      }
    }
  }

  const CpuPass& pass_;
  Vec<Lanes, D> position_;
  UintLanes id_;
};

/// Spare lanes repeat the first agent, so they add no work and stay inside the batch's bounds.
template <class Vector, class Scalar>
KELPIE_INLINE Vector load_some(const Scalar* from, std::uint32_t count) {
  if (count >= kLanes) return Vector::load(from);
  return select(LaneMask::first(count), Vector::load(from), Vector(*from));
}

/// Writes no more than `room` elements: those beyond belong to another thread.
template <class Vector, class Scalar>
KELPIE_INLINE void store_some(const Vector& values, Scalar* to, std::uint32_t room) {
  if (room >= kLanes) return values.store(to);
  Scalar lanes[kLanes];
  values.store(lanes);
  memcpy(to, lanes, room * sizeof(Scalar));
}

template <int D>
KELPIE_INLINE Bounds bounds_of(const Columns& agents, std::uint32_t begin, std::uint32_t end) {
  Bounds bounds = {{agents.position[0][begin]}, {agents.position[0][end - 1]}};
  for (int d = 1; d < D; ++d) {
    Lanes low = kInfinity;
    Lanes high = -kInfinity;
    for (std::uint32_t at = begin; at < end; at += kLanes) {
      const auto values = load_some<Lanes>(agents.position[d] + at, end - at);
      low = lesser(low, values);
      high = greater(high, values);
    }
    bounds.low[d] = low.least();
    bounds.high[d] = high.most();
  }
  return bounds;
}

template <int D, int kSpecies, class Rule>
__attribute__((flatten, noinline)) void step_batch(const Rule& rule, const CpuPass& pass,
                                                   std::uint32_t at, std::uint32_t count) {
  const Columns& before = pass.before->columns();
  Agent<Lanes, D> batch;
  for (int d = 0; d < D; ++d) {
    batch.position[d] = load_some<Lanes>(before.position[d] + at, count);
    batch.velocity[d] = load_some<Lanes>(before.velocity[d] + at, count);
  }
  batch.id = load_some<UintLanes>(before.id + at, count);

  const BatchWorld<D> world(pass, batch);
  if constexpr (kSpecies == 0) {
    rule.step(batch, world);
  } else {
    rule.step_outsider(batch, world);
  }

  if (const LaneMask finite = settle(batch, pass.space); any(!finite)) {
    const std::uint32_t least = select(finite, UintLanes(kNoAgent), batch.id).least();
    if (least < *pass.non_finite) *pass.non_finite = least;
  }
  const std::uint32_t room = pass.agents.end - at;
  for (int d = 0; d < D; ++d) {
    store_some(batch.position[d], pass.after.position[d] + at, room);
    store_some(batch.velocity[d], pass.after.velocity[d] + at, room);
  }
  store_some(batch.id, pass.after.id + at, room);
}

template <int D, int kSpecies, class Rule>
void step_rows(const Rule& rule, const CpuPass& pass) {
  constexpr int kSpeciesSearched = HasOutsiders<Rule> && kSpecies == 0 ? 2 : 1;
  const Columns& before = pass.before->columns();
  for (std::uint32_t at = pass.agents.begin; at < pass.agents.end;) {
    const std::uint32_t row_end = pass.before->row_around(at).end;
    const std::uint32_t end = row_end < pass.agents.end ? row_end : pass.agents.end;
    if (!pass.owned.holds(before.position[pass.owned.axis][at])) {
      for (; at < end; ++at) pass.after.id[at] = kNoAgent;
      continue;
    }
    const Bounds row = bounds_of<D>(before, at, end);
    for (int s = 0; s < kSpeciesSearched; ++s) pass.vicinity[s].aim(row);
    while (at < end) {
      const std::uint32_t count = end - at < kLanes ? end - at : kLanes;
      const Bounds batch = bounds_of<D>(before, at, at + count);
      for (int s = 0; s < kSpeciesSearched; ++s) {
        if (pass.vicinity[s].strip_count == 0) continue;
        find_candidates<Simd::KELPIE_SIMD, D>(pass.vicinity[s], batch);
      }
      step_batch<D, kSpecies>(rule, pass, at, count);
      at += count;
    }
  }
}

template <int D, class Rule>
void step_species(const Rule& rule, const CpuPass& pass) {
  if constexpr (HasOutsiders<Rule>) {
    if (pass.species == 1) return step_rows<D, 1>(rule, pass);
  }
  step_rows<D, 0>(rule, pass);
}

}  // namespace

template <class Rule, Simd>
void step_on_cpu(const void* rule, const CpuPass& pass) {
  if (pass.space.dimensions == 2) return step_species<2>(*static_cast<const Rule*>(rule), pass);
  step_species<3>(*static_cast<const Rule*>(rule), pass);
}

template void step_on_cpu<KELPIE_RULE, Simd::KELPIE_SIMD>(const void*, const CpuPass&);

}  // namespace kelpie::detail
