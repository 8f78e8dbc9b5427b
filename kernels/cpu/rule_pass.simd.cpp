// Applies the rule KELPIE_RULE to batches of agents that are consecutive in a row, one in each
// lane. Candidates are broadcast to the lanes, so every agent sums in the order a GPU thread does.
#include "kernels/cpu/lanes.hpp"
// The rule comes after the lanes, so that qualified calls find their overloads.
#include KELPIE_RULE_HEADER
#include "kernels/cpu/batch_world.hpp"
#include "kernels/cpu/batches.hpp"

namespace kelpie::detail {
namespace {

template <int D, int kSpecies, class Rule>
__attribute__((flatten, noinline)) void step_batch(const Rule& rule, const CpuPass& pass,
                                                   std::uint32_t at, std::uint32_t count,
                                                   Agent<Lanes, D>& stepped) {
  const Columns& before = pass.own->columns();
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
  stepped = batch;
}

template <int D, int kSpecies, class Rule>
void step_row(const Rule& rule, const CpuPass& pass, IndexRange row, Agent<Lanes, D>* stepped) {
  constexpr int kSpeciesSearched = HasOutsiders<Rule> && kSpecies == 0 ? 2 : 1;
  const Columns& before = pass.own->columns();
  const Bounds whole = bounds_of<D>(before, row.begin, row.end);
  for (int s = 0; s < kSpeciesSearched; ++s) pass.vicinity[s].aim(whole);

  const auto end_from = [&](std::uint32_t at, std::uint32_t most) {
    return row.end - at < most ? row.end : at + most;
  };
  Bounds bounds[kBatchesAtOnce];
  for (std::uint32_t first = row.begin, end = 0; first < row.end; first = end) {
    end = end_from(first, kBatchesAtOnce * kLanes);
    for (std::uint32_t at = first, b = 0; at < end; at += kLanes, ++b)
      bounds[b] = bounds_of<D>(before, at, end_from(at, kLanes));
    for (std::uint32_t at = first, b = 0; at < end; at += kLanes, ++b) {
      for (int s = 0; s < kSpeciesSearched; ++s) {
        if (pass.vicinity[s].strip_count == 0) continue;
        find_candidates<Simd::KELPIE_SIMD, D>(pass.vicinity[s], bounds[b]);
      }
      step_batch<D, kSpecies>(rule, pass, at, end - at, stepped[b]);
    }
    store_batches(stepped, pass, {first, end});
  }
}

template <int D, int kSpecies, class Rule>
void step_rows(const Rule& rule, const CpuPass& pass) {
  Agent<Lanes, D> stepped[kBatchesAtOnce];
  for (std::uint32_t at = pass.agents.begin, end = 0; at < pass.agents.end; at = end) {
    const std::uint32_t row_end = pass.own->row_around(at).end;
    end = row_end < pass.agents.end ? row_end : pass.agents.end;
    if (pass.owned.holds(pass.own->columns().position[pass.owned.axis][at])) {
      step_row<D, kSpecies>(rule, pass, {at, end}, stepped);
    } else {
      pass.own->vacate({at, end});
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
