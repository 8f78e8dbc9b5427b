// What each thread of a rule's kernels does. Agents are sorted by cell, so the threads of a warp
// read nearly the same strips, which the cache then serves.
#pragma once

#include "kernels/common/step/sums.hpp"
#include "kernels/cuda/step/thread_world.cuh"

namespace kelpie::detail {

template <int D, int P>
__device__ void store_child(const SpeciesStep& pass, const Agent<float, D, P>& child,
                            std::uint32_t parent, std::uint32_t species) {
  const std::size_t at = atomicAdd(pass.born.count, 1U);
  const float4 x = packed(child.position, 0);
  const float4 v = packed(child.velocity, 0);
  pass.born.agents[at] = {{x.x, x.y, x.z}, {v.x, v.y, v.z}, parent};
  pass.species_born[at] = species;
  pass.parents_starts[at] = pass.own.agents.position[thread_index()];
  if constexpr (P > 0) {
    for (int k = 0; k < P; ++k) pass.born.properties[at * P + k] = child.property[k];
  }
}

/// In the columns after the rule's properties, for a kernel that counts crossings. That, or a
/// multiplication for each column, would cost a register here.
template <int P, int D>
KELPIE_DEVICE void leave_unwrapped(const DeviceColumns& agents, const Vec<float, D>& position) {
  float* at = &agents.property(P, thread_index());
  for (int d = 0; d < D; ++d, at += agents.property_stride) *at = position[d];
}

template <int D, bool kOutsiders, bool kGeneral, class Rule>
KELPIE_DEVICE void step_agent(const Rule& rule, const StepLaunch<Needs<Rule>::kSpecies>& pass) {
  using Need = Needs<Rule>;
  const DeviceColumns& own = pass.own.agents;
  const std::uint32_t i = pass.template place<Rule>();
  const bool scans = Need::kBests > 0 && pass.scans;
  bool in_use = i < pass.own.slots;
  if ((!in_use && !Need::kAllPairs) || pass.clock->last_step < pass.step()) return;
  std::uint32_t place = in_use ? i : 0;
  float4 position = read_only(own.position[place]);
  if (in_use && !pass.owns(i, position)) {
    if (scans) return;
    pass.after.vacate(i);
    if (!Need::kAllPairs) return;
    in_use = false;
    place = 0;
    position = {};
  }
  Agent<float, D, Need::kProperties> me;
  me.position = unpacked<D>(position);
  me.velocity = unpacked<D>(read_only(own.velocity[place]));
  me.id = to_bits(position.w);
  if constexpr (Need::kProperties > 0) {
    for (int k = 0; k < Need::kProperties; ++k) me.property[k] = read_only(own.property(k, place));
  }
  const ThreadWorld<D, kGeneral, Rule> world(rule, pass, me, in_use);
  if constexpr (kOutsiders) {
    rule.step_outsider(me, world);
  } else {
    rule.step(me, world);
  }
  if (!in_use || scans) return;
  me.id = world.id();
  const bool walled = kGeneral && pass.walls_follow;
  const Space space = walled ? Space{D, Boundary::open} : pass.space;
  if constexpr (Need::kFinishes) pass.record_ending(world.ending(), Need::kPhases);
  if (world.conclude(space)) pass.record_fault(me.id, world.effects.failed_check);
  if (pass.crossings.counted) leave_unwrapped<Need::kProperties>(pass.after.agents, me.position);
  if (!settle(me, space)) pass.record_fault(me.id, fault_in(me));
  if constexpr (Need::kBirths) {
    if (world.effects.bears)
      store_child(pass, world.effects.child, me.id, world.effects.child_species);
  }
  if (!world.effects.dies) return walled ? pass.after.write(i, me, 0) : pass.after.put(i, me);
  pass.after.vacate(i);
  atomicAdd(pass.deaths, 1U);
}

template <int D, class Rule>
KELPIE_DEVICE void add_terms(const Rule& rule, const SpeciesStep& pass) {
  constexpr int kSums = Needs<Rule>::kSums;
  if (pass.clock->last_step < pass.step()) return;
  Wide limbs[kSums * kTotalLimbs] = {};
  const std::uint32_t first = blockIdx.x * kBlockThreads * kSummedByAThread + threadIdx.x;
  for (std::uint32_t turn = 0; turn < kSummedByAThread; ++turn) {
    const std::uint32_t i = first + turn * kBlockThreads;
    if (i >= pass.own.slots || !pass.owns(i, pass.own.agents.position[i])) continue;
    const auto me =
        pass.own.agents.arrays().template agent_at<float, D, Needs<Rule>::kProperties>(i);
    float terms[kSums] = {};
    const Totals so_far = {pass.around.sum_stage, pass.step() / Needs<Rule>::kPhases,
                           pass.around.sums, kSums, pass.around.phase};
    terms_of(rule, me, pass.species, so_far, terms);
    for (int k = 0; k < kSums; ++k) {
      if (!add_to_total(terms[k], limbs + k * kTotalLimbs)) pass.record_fault(me.id, kInTerm);
    }
  }
  for (int k = 0; k < kSums * kTotalLimbs; ++k) {
    if (limbs[k] != 0) atomicAdd(pass.limbs + k, limbs[k]);
  }
}

template <int D, class Rule>
KELPIE_DEVICE void list_nearest(const Rule& rule, const TreeQuery<4>& query) {
  const std::uint32_t entry = thread_index();
  if (entry >= query.own.keys || query.own.place[entry] == kNoAgent) return;
  TreeSearch<float, D, Rule, 4>(rule, query).run(entry, query.own.place[entry], true);
}

}  // namespace kelpie::detail
