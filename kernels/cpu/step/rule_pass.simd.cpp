// Applies the rule KELPIE_RULE to batches of agents that are consecutive in a row, one in each
// lane. Candidates are broadcast to the lanes, so every agent sums in the order a GPU thread does.
#include "kernels/cpu/lanes.hpp"
// The rule comes after the lanes, so that qualified calls find their overloads.
#include KELPIE_RULE_HEADER
#include "kernels/common/step/sums.hpp"
#include "kernels/cpu/step/batch_world.hpp"
#include "kernels/cpu/step/batches.hpp"

namespace kelpie::detail {
namespace {

template <int D, class Rule>
using Batch = Agent<Lanes, D, Needs<Rule>::kProperties>;

/// Returns a bit for each lane that dies.
template <int D, bool kOutsiders, class Rule>
__attribute__((flatten, noinline)) std::uint32_t step_batch(const Rule& rule, const CpuPass& pass,
                                                            std::uint32_t at, std::uint32_t count,
                                                            Batch<D, Rule>& stepped) {
  Batch<D, Rule> batch = load_batch<D, Needs<Rule>::kProperties>(pass.own->columns(), at, count);
  const UintLanes id = batch.id;
  const BatchWorld<D, Rule> world(rule, pass, batch, at, count < kLanes ? count : kLanes);
  if constexpr (kOutsiders) {
    rule.step_outsider(batch, world);
  } else {
    rule.step(batch, world);
  }
  if (world.scans(pass)) return 0;
  if (__builtin_expect(pass.around.obstacles.stops_moves && !pass.only_places, false)) {
    const auto from = load_batch<D, 0>(pass.own->columns(), at, count).position;
    world.stop_at_walls(from, batch, pass.space, pass.crossings.of_jumps);
  }
  if (Needs<Rule>::kFinishes && world.ending() > *pass.ending) *pass.ending = world.ending();
  if constexpr (Needs<Rule>::kBirths || Needs<Rule>::kFields > 0 || Needs<Rule>::kChecks) {
    if (const LaneMask faulty = world.conclude(pass.space); any(faulty))
      for_lanes(
          faulty, [&](std::uint32_t agent, std::uint32_t in) { pass.record(agent, in); }, id,
          world.effects.failed_check);
  }
  batch.id = world.effects.child.id = id;
  stepped = batch;
  if constexpr (Needs<Rule>::kBirths) {
    if (const std::uint32_t lanes = world.effects.bears.bits(); lanes != 0)
      store_children(world.effects.child, world.effects.child_species, lanes, *pass.changes);
  }
  return Needs<Rule>::kDeaths ? world.effects.dies.bits() : 0;
}

/// Sifting first is quicker, unless the rule has other ways to learn of its surroundings.
template <int D, class Rule>
KELPIE_INLINE void sift_or_defer(const CpuPass& pass, const Bounds& batch) {
  const bool defers = Needs<Rule>::kFields > 0 || Needs<Rule>::kAllPairs ||
                      Needs<Rule>::kSpecies > 2 || Needs<Rule>::kPhases > 1 ||
                      Needs<Rule>::kChooses || pass.nearest.places != nullptr;
  for (int s = 0; s < Needs<Rule>::kSpecies; ++s) {
    Vicinity& vicinity = pass.vicinity[s];
    vicinity.unsifted = defers ? &batch : nullptr;
    if (!defers && vicinity.strip_count > 0) find_candidates<Simd::KELPIE_SIMD, D>(vicinity, batch);
  }
}

/// Ids come in no order, so each agent's word is in a cache line of its own.
template <class Rule>
KELPIE_INLINE void prefetch_delays(const CpuPass& pass, IndexRange places) {
  const Delays& delays = pass.around.delays;
  for (int k = 0; k < uses_of<Rule>().delays && delays.first_newborn == 0 && !pass.only_places;
       ++k) {
    const std::uint32_t* const ring = delays.ring_of(k, pass.step);
    for (std::uint32_t at = places.begin; ring != nullptr && at < places.end; ++at)
      __builtin_prefetch(ring + pass.own->columns().id[at], 1);
  }
}

template <int D, bool kOutsiders, class Rule>
void step_row(const Rule& rule, const CpuPass& pass, IndexRange row, Batch<D, Rule>* stepped) {
  const Columns& before = pass.own->columns();
  const Bounds whole = bounds_of<D>(before, row.begin, row.end);
  for (int s = 0; s < Needs<Rule>::kSpecies; ++s) pass.vicinity[s].aim(whole);

  const auto end_from = [&](std::uint32_t at, std::uint32_t most) {
    return row.end - at < most ? row.end : at + most;
  };
  Bounds bounds[kBatchesAtOnce];
  std::uint32_t dead[kBatchesAtOnce];
  for (std::uint32_t first = row.begin, end = 0; first < row.end; first = end) {
    end = end_from(first, kBatchesAtOnce * kLanes);
    for (std::uint32_t at = first, b = 0; at < end; at += kLanes, ++b)
      bounds[b] = bounds_of<D>(before, at, end_from(at, kLanes));
    for (std::uint32_t at = first, b = 0; at < end; at += kLanes, ++b) {
      // The slots come in from memory while the rule runs.
      const auto* slots = reinterpret_cast<const char*>(pass.own->slots().agent + at);
      for (std::size_t byte = 0; byte < kLanes * sizeof(AgentRecord); byte += 64)
        __builtin_prefetch(slots + byte, 1);
      __builtin_prefetch(pass.own->slots().bucket + at, 1);
      if constexpr (Needs<Rule>::kDelays) prefetch_delays<Rule>(pass, {at, end_from(at, kLanes)});
      sift_or_defer<D, Rule>(pass, bounds[b]);
      dead[b] = step_batch<D, kOutsiders>(rule, pass, at, end - at, stepped[b]);
    }
    if (BatchWorld<D, Rule>::scans(pass)) return;
    if (pass.crossings.counted) count_crossings(stepped, pass, {first, end});
    store_batches(stepped, pass, {first, end});
    for (std::uint32_t at = first, b = 0; Needs<Rule>::kDeaths && at < end; at += kLanes, ++b) {
      for (; dead[b] != 0; dead[b] &= dead[b] - 1, ++*pass.deaths) {
        const std::uint32_t slot = at + __builtin_ctz(dead[b]);
        pass.own->vacate({slot, slot + 1});
      }
    }
  }
}

template <int D, bool kOutsiders, class Rule>
void step_rows(const Rule& rule, const CpuPass& pass) {
  Batch<D, Rule> stepped[kBatchesAtOnce];
  for (std::uint32_t at = pass.agents.begin, end = 0; at < pass.agents.end; at = end) {
    const std::uint32_t row_end = pass.own->row_around(at).end;
    end = row_end < pass.agents.end ? row_end : pass.agents.end;
    if (pass.owned.holds(pass.own->columns().position[pass.owned.axis][at])) {
      step_row<D, kOutsiders>(rule, pass, {at, end}, stepped);
    } else {
      pass.own->vacate({at, end});
    }
  }
}

/// add_to_total for each lane, most of it in vectors.
KELPIE_INLINE void add_lanes_to_total(Lanes terms, UintLanes ids, Wide* limbs,
                                      const CpuPass& pass) {
  if (!any(terms != 0.0F)) return;
  if (!any(!(absolute(terms) <= 0x1p50F))) {
    float unit = 0x1p20F;
    for (int k = 0; k < kLimbs; ++k, unit *= 0x1p-30F) {
      const UintLanes whole = to_small_integer(terms * (1 / unit));
      // Halves of 16 bits can be added up within the lanes.
      const UintLanes high = (whole + 0x80000000U) >> 16;
      limbs[k] += ((Wide{high.sum()} - Wide{0x8000} * kLanes) << 16U) + (whole & 0xffffU).sum();
      terms = terms - to_real(whole) * unit;
    }
  }
  const auto add = [&](float term, std::uint32_t id) {
    if (!add_to_total(term, limbs)) pass.record(id, kInTerm);
  };
  if (any(terms != 0.0F)) for_lanes(terms != 0.0F, add, terms, ids);
}

template <int D, class Rule>
__attribute__((flatten)) void add_sums(const Rule& rule, const CpuPass& pass) {
  constexpr int kSums = Needs<Rule>::kSums;
  const Totals so_far = {pass.around.sum_stage, pass.step, pass.around.sums, kSums,
                         pass.around.phase};
  for (std::uint32_t at = pass.agents.begin; at < pass.agents.end; at += kLanes) {
    const std::uint32_t count = pass.agents.end - at < kLanes ? pass.agents.end - at : kLanes;
    const auto batch = load_batch<D, Needs<Rule>::kProperties>(pass.own->columns(), at, count);
    Lanes terms[kSums];
    terms_of(rule, batch, pass.species, so_far, terms);
    LaneMask counts = LaneMask::first(count);
    if (!pass.owned.is_everything()) {
      counts = counts && mapped([&](float x) { return pass.owned.holds(x) ? 1U : 0U; },
                                batch.position[pass.owned.axis == 1 ? 1 : D - 1]) == 1U;
    }
    for (int k = 0; k < kSums; ++k)
      add_lanes_to_total(masked(counts, terms[k]), batch.id, pass.limbs + k * kTotalLimbs, pass);
  }
}

template <int D, class Rule>
__attribute__((flatten)) void find_nearest(const Rule& rule, const CpuPass& pass) {
  const TreeQuery<1> query = *pass.query;
  TreeSearch<Lanes, D, Rule, 1> search(rule, query);
  for (std::uint32_t at = pass.agents.begin; at < pass.agents.end; at += kLanes) {
    const std::uint32_t count = pass.agents.end - at < kLanes ? pass.agents.end - at : kLanes;
    search.run(at, load_some<UintLanes>(query.own.place + at, count), LaneMask::first(count));
  }
}

template <class Rule>
struct Starting : Rule {
  template <class Me, class World>
  KELPIE_INLINE void step(Me& me, const World& world) const {
    Rule::start(me, world);
  }
};

template <int D, class Rule>
void do_task(const Rule& rule, const CpuPass& pass) {
  if constexpr (Needs<Rule>::kSums > 0) {
    if (pass.task == Task::add_sums) return add_sums<D>(rule, pass);
  }
  if constexpr (Needs<Rule>::kNearest) {
    if (pass.task == Task::find_nearest) return find_nearest<D>(rule, pass);
  }
  if constexpr (Needs<Rule>::kStarts) {
    if (pass.only_places) return step_rows<D, false>(Starting<Rule>{rule}, pass);
  }
  if constexpr (HasOutsiders<Rule>) {
    if (pass.species == 1) return step_rows<D, true>(rule, pass);
  }
  const auto step_fixed = [&](const auto& fixed) { step_rows<D, false>(fixed, pass); };
  if constexpr (requires { rule.with_options_fixed(step_fixed); }) {
    rule.with_options_fixed(step_fixed);
  } else {
    step_fixed(rule);
  }
}

}  // namespace

template <class Rule, Simd>
void step_on_cpu(const void* rule, const CpuPass& pass) {
  if constexpr (requires { Rule::kOnlyDimensions; }) {
    do_task<Rule::kOnlyDimensions>(*static_cast<const Rule*>(rule), pass);
  } else {
    if (pass.space.dimensions == 2) return do_task<2>(*static_cast<const Rule*>(rule), pass);
    do_task<3>(*static_cast<const Rule*>(rule), pass);
  }
}

template void step_on_cpu<KELPIE_RULE, Simd::KELPIE_SIMD>(const void*, const CpuPass&);

}  // namespace kelpie::detail
