#include "kernels/cpu/step/flock_step.hpp"

#include <omp.h>

#include <algorithm>
#include <utility>

#include "kernels/common/step/sums.hpp"

namespace kelpie::detail {

FlockStep::FlockStep(const FlockSetup& setup, Simd simd, int threads)
    : plan(setup.space, setup.rule.reach),
      fields(setup.fields),
      setup_(setup),
      simd_(simd),
      workers_(threads),
      nearest_(setup.species()),
      sums_(static_cast<std::size_t>(setup.species()) * setup.rule.uses.sums) {
  for (const Grid& grid : plan.grid)
    species.push_back({{grid, setup.space.dimensions, setup.properties(), 0, threads}});
  for (Worker& worker : workers_) {
    worker.vicinity.resize(species.size());
    worker.limbs.resize(sums_.size() * kTotalLimbs);
  }
}

Fault FlockStep::take(std::uint64_t step, int team) {
  step_ = step;
  for (Worker& worker : workers_) {
    worker.fault = kNoFault;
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
  if (!sums_.empty()) add_sums(worker);
  if (setup_.rule.uses.nearest) find_nearest(worker);
  if (planning_) return;
  for (int s = 0; s < setup_.species(); ++s) {
    for (int other = 0; other < setup_.species(); ++other)
      worker.vicinity[other].attach(species[other].agents, plan.search[s][other]);
    share_out(pass_for(s, Task::step, worker), worker);
  }
  if (setup_.rule.uses.fields > 0) {
#pragma omp barrier
    fields.update();
  }
}

CpuPass FlockStep::pass_for(int s, Task task, Worker& worker) const {
  return {setup_.space,
          setup_.seed,
          step_,
          s,
          species[s].owned,
          &species[s].agents,
          {},
          worker.vicinity.data(),
          &worker.fault,
          task,
          {fields.view(), sums_.data()},
          nearest_[s].lists,
          nullptr,
          worker.limbs.data() + std::ptrdiff_t{kTotalLimbs} * s * setup_.rule.uses.sums,
          &worker.changes,
          &worker.changes.deaths[s],
          setup_.crossings()};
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
    if (worker.failure) continue;
    worker.failure.guard(
        [&] { setup_.rule.cpu[static_cast<int>(simd_)](setup_.rule.parameters.get(), pass); });
  }
}

void FlockStep::add_sums(Worker& worker) {
  for (int s = 0; s < setup_.species(); ++s) share_out(pass_for(s, Task::add_sums, worker), worker);
#pragma omp barrier
  // Other ranks are spoken to from the calling thread alone.
  if (omp_get_thread_num() == 0) {
    std::vector<Wide> limbs(worker.limbs.size());
    for (Worker& other : workers_) {
      for (std::size_t k = 0; k < limbs.size(); ++k) limbs[k] += std::exchange(other.limbs[k], 0);
    }
    if (add_others_sums) add_others_sums(limbs);
    for (std::size_t k = 0; k < sums_.size(); ++k)
      sums_[k] = value_of_total(&limbs[k * kTotalLimbs]);
  }
#pragma omp barrier
}

void FlockStep::plan_nearest() {
  for (NearestOf& one : nearest_) one.needs_tree = false;
  for (int s = 0; s < setup_.species(); ++s) {
    const Nearest wanted = setup_.rule.nearest[s];
    const Search& search = plan.search[s][wanted.species];
    const std::size_t searchers = species[s].agents.count();
    NearestOf& own = nearest_[s];
    own.lists = {wanted, nullptr, {plan.grid[wanted.species], search}};
    if (searchers == 0 || wanted.count == 0 ||
        !own.lists.pay(search, species[wanted.species].agents.candidates_of(search)))
      continue;
    own.lists.places = own.places.reserve(searchers * wanted.count);
    own.needs_tree = nearest_[wanted.species].needs_tree = true;
  }
  for (int s = 0; s < setup_.species(); ++s) {
    if (nearest_[s].needs_tree) nearest_[s].tree.make_room(species[s].agents.count());
  }
}

void FlockStep::find_nearest(Worker& worker) {
  const auto asks = [](Nearest wanted) { return wanted.count > 0; };
  if (std::none_of(setup_.rule.nearest.begin(), setup_.rule.nearest.end(), asks)) return;
#pragma omp single
  planning_.guard([&] { plan_nearest(); });
  if (planning_) return;
  for (int s = 0; s < setup_.species(); ++s) {
    if (nearest_[s].needs_tree) nearest_[s].tree.build(species[s].agents, setup_.space, simd_);
  }
  for (int s = 0; s < setup_.species(); ++s) {
    const NearestLists& lists = nearest_[s].lists;
    if (lists.places == nullptr) continue;
    const int other = lists.wanted.species;
    const TreeQuery<1> query = {nearest_[s].tree.view(),
                                nearest_[other].tree.view(),
                                species[s].agents.columns().arrays(),
                                species[other].agents.columns().arrays(),
                                plan.grid[other],
                                lists.reach2(plan.search[s][other]),
                                lists};
    CpuPass pass = pass_for(s, Task::find_nearest, worker);
    pass.query = &query;
    share_out(pass, worker);
#pragma omp barrier
  }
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
