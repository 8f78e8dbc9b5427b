#include "kernels/cpu/step/flock_step.hpp"

#include <omp.h>

#include <algorithm>
#include <utility>

#include "kernels/common/step/sums.hpp"

namespace kelpie::detail {

FlockStep::FlockStep(const FlockSetup& setup, Simd simd, int threads)
    : plan(plan_of(setup)),
      fields(setup.fields),
      history(setup.rule.lags, {[this](std::size_t words) {
                                  history_words_ = {};
                                  return (history_words_ = Buffer<std::uint32_t>(words)).data();
                                },
                                [](std::uint32_t* to, const std::uint32_t* from,
                                   std::size_t words) { std::copy_n(from, words, to); }}),
      setup_(setup),
      simd_(simd),
      workers_(threads),
      nearest_(setup.species()),
      trees_(setup.species()),
      sums_(static_cast<std::size_t>(setup.species()) * setup.rule.uses.sums) {
  for (const Grid& grid : plan.grid)
    species.push_back({{grid, setup.space.dimensions, setup.properties(), 0, threads}});
  for (int s = 0; s < setup.species(); ++s)
    partials_.emplace_back(std::size_t{BestScan::kMostPartials} * setup.bests_of(s));
  for (Worker& worker : workers_) {
    worker.widening.resize(species.size());
    worker.vicinity.resize(species.size());
    worker.far.resize(setup.rule.farthest.size());
    worker.limbs.resize(sums_.size() * kTotalLimbs);
  }
}

Fault FlockStep::take(std::uint64_t step, int phase, int team) {
  step_ = step;
  phase_ = phase;
  if (has_claims()) {
    std::size_t agents = 0;
    for (const Species& one : species) agents += one.slots;
    const std::size_t slots = IdTable::slots_for(agents);
    claims_ = {{claimed_.reserve(slots), static_cast<std::uint32_t>(slots - 1)},
               best_claims_.reserve(slots)};
  }
  for (Worker& worker : workers_) {
    if (const std::size_t most = setup_.rule.uses.chosen; most > 0) {
      constexpr std::size_t kMostLanes = 16;
      worker.heap.reserve(most);
      worker.chosen.reserve(most * kMostLanes);
    }
    worker.fault = kNoFault;
    worker.ending = Ending::none;
    worker.changes.born = {};
    worker.changes.species_born.clear();
    worker.changes.deaths.assign(species.size(), 0);
  }
  const auto is_unsorted = [](const Species& one) { return one.agents.sort_failed(); };
#pragma omp parallel num_threads(team)
  {
    Worker& worker = workers_[omp_get_thread_num()];
    for (Species& one : species) {
      if (one.slots > 0 || one.agents.count() > 0) one.agents.sort(one.slots);
    }
    if (std::ranges::none_of(species, is_unsorted)) step_sorted(worker);
  }
  if (std::ranges::any_of(species, is_unsorted)) throw std::bad_alloc();
  planning_.rethrow();
  for (Species& one : species) one.slots = one.agents.count();
  Fault fault = kNoFault;
  for (Worker& worker : workers_) {
    worker.failure.rethrow();
    fault = std::min(fault, worker.fault);
  }
  return fault;
}

void FlockStep::step_sorted(Worker& worker) {
  for (int stage = 0; !sums_.empty() && phase().sums && stage < setup_.rule.uses.sum_stages;
       ++stage)
    add_sums(stage, worker);
  search_trees(worker);
  if (planning_) return;
  for (std::size_t s = 0; s < worker.far.size(); ++s) worker.far[s].attach(species[s].agents, {});
  for (int s = 0; s < setup_.species(); ++s) {
    for (int other = 0; other < setup_.species(); ++other)
      worker.vicinity[other].attach(species[other].agents, plan.search[s][other]);
    if (nearest_[s].widens)
      worker.widening[s].attach(species[setup_.rule.nearest[s].species].agents, {});
    CpuPass pass = pass_for(s, Task::step, worker);
    pass.scan = scan_for_bests(s, worker);
    share_out(pass, worker);
  }
  if (setup_.rule.uses.fields == 0 && !has_claims()) return;
#pragma omp barrier
  if (has_claims()) settle_claims();
  if (setup_.rule.uses.fields > 0) fields.update(phase_ + 1 == setup_.rule.uses.phases);
}

CpuPass FlockStep::pass_for(int s, Task task, Worker& worker) const {
  return {
      setup_.space,
      setup_.seed,
      step_,
      s,
      species[s].owned,
      &species[s].agents,
      {},
      worker.vicinity.data(),
      &worker.fault,
      task,
      {fields.view(), sums_.data(), 0, setup_.obstacles.view_at(setup_.obstacles.bytes().data()),
       phase_, claims_, history.view()},
      nearest_[s].lists,
      nullptr,
      worker.limbs.data() + std::ptrdiff_t{kTotalLimbs} * s * setup_.rule.uses.sums,
      &worker.changes,
      &worker.changes.deaths[s],
      setup_.crossings(),
      &worker.ending,
      setup_.rule.only_places,
      {},
      0,
      nearest_[s].widens ? &worker.widening[s] : nullptr,
      worker.far.data(),
      trees_.data(),
      {worker.heap.data(), worker.chosen.data(), setup_.rule.uses.chosen},
      nearest_[s].voronoi};
}

void FlockStep::apply(const CpuPass& pass, Worker& worker) const {
  if (worker.failure) return;
  worker.failure.guard(
      [&] { setup_.rule.cpu[static_cast<int>(simd_)](setup_.rule.parameters.get(), pass); });
}

void FlockStep::share_out(CpuPass pass, Worker& worker) const {
  // Many small tasks even out a clumped flock.
  const std::uint32_t count = pass.own->count();
  const std::uint32_t share =
      std::clamp<std::uint32_t>(count / omp_get_num_threads() / 128 * 16, 64, 4096);
  // Cutting a short row would leave lanes idle on both sides.
  const auto cut_near = [&](std::uint32_t place) {
    if (place >= count || pass.task != Task::step) return std::min(place, count);
    const IndexRange row = pass.own->row_around(place);
    return row.end - row.begin <= share ? row.begin : place;
  };
#pragma omp for schedule(dynamic) nowait
  for (std::uint32_t first = 0; first < count; first += share) {
    pass.agents = {cut_near(first), cut_near(first + share)};
    apply(pass, worker);
  }
}

BestScan FlockStep::scan_for_bests(int s, Worker& worker) {
  if (setup_.bests_of(s) == 0) return {};
  std::size_t agents = 0;
  for (const Species& one : species) agents += one.agents.count();
  const std::uint32_t searchers = species[s].agents.count();
  if (!BestScan::pays(searchers, agents)) return {};
  CpuPass pass = pass_for(s, Task::scan_for_best, worker);
  pass.scan = {partials_[s].data(), BestScan::parts_for(searchers, omp_get_num_threads())};
  for (; pass.scan.call < setup_.bests_of(s); ++pass.scan.call) {
#pragma omp for schedule(dynamic)
    for (std::uint32_t task = 0; task < searchers * pass.scan.parts; ++task) {
      pass.agents = {task / pass.scan.parts, task / pass.scan.parts + 1};
      pass.scanned_part = task % pass.scan.parts;
      // A rule need not make all its calls.
      pass.scan.parts_of(pass.scan.call, 0)[task] = {};
      apply(pass, worker);
    }
  }
  return pass.scan;
}

void FlockStep::add_sums(int stage, Worker& worker) {
  for (int s = 0; s < setup_.species(); ++s) {
    CpuPass pass = pass_for(s, Task::add_sums, worker);
    pass.around.sum_stage = stage;
    share_out(pass, worker);
  }
#pragma omp barrier
  // Other ranks are spoken to from the calling thread alone.
  if (omp_get_thread_num() == 0) {
    std::vector<Wide> limbs(worker.limbs.size());
    for (Worker& other : workers_) {
      for (std::size_t k = 0; k < limbs.size(); ++k) limbs[k] += std::exchange(other.limbs[k], 0);
    }
    if (add_others_sums) add_others_sums(limbs);
    for (std::size_t k = 0; k < sums_.size(); ++k)
      sums_[k] = (stage > 0 ? sums_[k] : 0) + value_of_total(&limbs[k * kTotalLimbs]);
  }
#pragma omp barrier
}

void FlockStep::settle_claims() {
  const int column = setup_.rule.uses.claims;
  for (const Species& one : species) {
    const Slots slots = one.agents.slots();
#pragma omp for schedule(static)
    for (std::uint32_t k = 0; k < one.agents.count(); ++k)
      claims_.settle(slots.agent[k].id, slots.properties[column][k],
                     slots.properties[column + 1][k]);
  }
#pragma omp for schedule(static)
  for (std::size_t slot = 0; slot <= claims_.claimed.mask; ++slot) {
    claimed_[slot] = 0;
    best_claims_[slot] = 0;
  }
}

Ending FlockStep::ending() const {
  return std::ranges::max_element(workers_, {}, &Worker::ending)->ending;
}

Changes FlockStep::changes() const {
  Changes all = {{}, {}, Counts(species.size())};
  for (const Worker& worker : workers_) {
    const Changes& some = worker.changes;
    for (std::size_t s = 0; s < some.deaths.size(); ++s) all.deaths[s] += some.deaths[s];
    for (std::size_t i = 0; i < some.born.size(); ++i) {
      all.born.append(some.born, i);
      all.species_born.push_back(some.species_born[i]);
    }
  }
  all.born.widen(setup_.images);
  return all;
}

}  // namespace kelpie::detail
