#include "kernels/common/step/sums.hpp"
#include "kernels/cuda/step/device_step.cuh"
#include "kernels/cuda/step/walls.cuh"

namespace kelpie::detail {
namespace {

__global__ void finish_sums(const Wide* limbs, float* sums, std::size_t count, int stage) {
  const std::size_t k = thread_index();
  if (k < count) sums[k] = (stage > 0 ? sums[k] : 0) + value_of_total(limbs + k * kTotalLimbs);
}

/// The step has left each agent's unwrapped position in the last columns. An agent's place before
/// a step is its slot after it.
__global__ void count_crossings(const __grid_constant__ DeviceGrid before, DeviceColumns after,
                                Space space, Crossings crossings, const DeviceClock* clock,
                                std::uint32_t steps_ahead) {
  const std::uint32_t i = thread_index();
  if (i >= before.count() || clock->has_stopped(steps_ahead)) return;
  const Vec<float, 3> from = unpacked<3>(before.agents.position[i]);
  for (int d = 0, k = after.property_count - space.dimensions; d < 3; ++d, ++k) {
    if (d >= space.dimensions) break;
    float& image = after.property(k, i);
    image = before.agents.property(k, i) + crossings.in_step(from[d], image, space.period(d));
  }
}

__global__ void settle_claims(const __grid_constant__ DeviceGrid before, DeviceColumns after,
                              Claims claims, int column, const DeviceClock* clock,
                              std::uint32_t steps_ahead) {
  const std::uint32_t i = thread_index();
  if (i >= before.count() || clock->has_stopped(steps_ahead)) return;
  claims.settle(to_bits(after.position[i].w), after.property(column, i),
                after.property(column + 1, i));
}

struct SomeSearched {
  Searched of[kSpeciesInALaunch];
};

/// A copy from the host could not be replayed.
__global__ void store_searched(const __grid_constant__ SomeSearched some, Searched* to) {
  to[threadIdx.x] = some.of[threadIdx.x];
}

}  // namespace

DeviceStep::DeviceStep(const FlockSetup& setup, const Stream& stream)
    : species(setup.species()),
      owned(setup.species()),
      holds_a_part(setup.population_changes()),
      fields(setup.fields, stream),
      history(setup.rule.lags,
              {[this](std::size_t words) {
                 stream_.use_device();
                 history_words_.reset();
                 history_words_ = device_array<std::uint32_t>(words);
                 stream_.fill_bytes(history_words_.get(), 0, words);
                 return history_words_.get();
               },
               [this](std::uint32_t* to, const std::uint32_t* from, std::size_t words) {
                 stream_.use_device();
                 stream_.upload(to, from, words);
               }}),
      setup_(setup),
      stream_(stream),
      plan_(plan_of(setup)),
      sum_count_(species.size() * setup.rule.uses.sums),
      limbs_(device_array<Wide>(sum_count_ * kTotalLimbs)),
      sums_(device_array<float>(sum_count_)),
      table_(device_array<std::byte>(setup.rule.table.size())),
      obstacles_(device_array<std::byte>(setup.obstacles.bytes().size())),
      partials_(device_array<BestScan::Partial>(std::size_t{BestScan::kMostPartials} *
                                                setup.rule.uses.bests)),
      born_(setup.rule.uses.properties),
      deaths_(device_array<std::uint32_t>(species.size())) {
  for (int s = 0; s < setup.species(); ++s) make_room(s, 0);
  upload_table();
  stream_.upload(obstacles_.get(), setup.obstacles.bytes().data(), setup.obstacles.bytes().size());
}

void DeviceStep::upload_table() const {
  stream_.upload(table_.get(), setup_.rule.table.data(), setup_.rule.table.size());
}

void DeviceStep::make_room(int s, std::uint32_t capacity) {
  species[s] = std::make_unique<DeviceSpecies>(plan_.grid[s], setup_.space.dimensions,
                                               setup_.properties(), capacity, stream_);
}

bool DeviceStep::depends_on_crowding(const FlockSetup& setup) {
  bool depends = setup.rule.uses.chosen > 0 || setup.rule.uses.voronoi;
  for (int s = 0; s < setup.species(); ++s) {
    depends |= setup.rule.nearest[s].count > 0;
    for (const float reach : setup.rule.reach[s]) depends |= reach == kInfinity;
  }
  return depends;
}

bool DeviceStep::choose_kernels() {
  std::vector<double> crowding;
  std::vector<bool> choices;
  for (const auto& one : species) {
    crowding.push_back(one->sample_crowding(stream_));
    choices.push_back(one->is_crowded());
  }
  trees_.choose(crowding, choices);
  choices.swap(choices_);
  return choices != choices_;
}

void DeviceStep::expect_changes() {
  stream_.fill_bytes(deaths_.get(), 0, species.size());
  std::size_t parents = 0;
  for (const auto& one : species) parents += setup_.rule.uses.births ? one->slots() : 0;
  const bool grows = parents > born_.room();
  born_.reset(parents, stream_);
  if (!grows) return;
  species_born_ = device_array<std::uint32_t>(born_.room());
  parents_starts_ = device_array<float4>(born_.room());
}

void DeviceStep::expect_claims() {
  std::size_t agents = 0;
  for (const auto& one : species) agents += one->slots();
  const std::size_t slots = IdTable::slots_for(agents);
  claims_ = {{claimed_.reserve(slots), static_cast<std::uint32_t>(slots - 1)},
             best_claims_.reserve(slots)};
}

void DeviceStep::enqueue_claims(std::uint32_t steps_ahead) const {
  for (const auto& one : species) {
    stream_.for_each(one->slots(), settle_claims, one->sorted(), one->current().agents, claims_,
                     setup_.rule.uses.claims, clock.get(), steps_ahead);
  }
}

Changes DeviceStep::changes() const {
  Changes changes = {born_.download(stream_), {}, {}};
  changes.species_born.resize(changes.born.size());
  std::vector<std::uint32_t> deaths(species.size());
  stream_.copy(changes.species_born.data(), species_born_.get(), changes.born.size());
  stream_.copy(deaths.data(), deaths_.get(), deaths.size());
  stream_.wait();
  changes.deaths.assign(deaths.begin(), deaths.end());
  changes.born.widen(setup_.images);
  return changes;
}

void DeviceStep::enqueue_searched(const std::vector<Searched>& searched) const {
  for (std::size_t first = 0; first < searched.size(); first += kSpeciesInALaunch) {
    const unsigned count = std::min<std::size_t>(kSpeciesInALaunch, searched.size() - first);
    SomeSearched some = {};
    std::copy_n(&searched[first], count, some.of);
    stream_.launch(store_searched, {1, count}, some, searched_.get() + first);
  }
}

void DeviceStep::enqueue_scans(CudaPass& pass) const {
  const int calls = setup_.bests_of(pass.step.species);
  const std::size_t searchers = pass.step.own.slots;
  std::size_t agents = 0;
  for (const auto& one : species) agents += one->slots();
  if (calls == 0 || !BestScan::pays(searchers, agents)) return;
  // One thread then goes through the parts, so they are no more than will fill a GPU.
  const std::size_t wanted =
      std::clamp<std::size_t>(agents / (std::size_t{8} * kBlockThreads), 1, 256);
  pass.task = Task::scan_for_best;
  pass.step.scans = true;
  BestScan& scan = pass.step.scan = {partials_.get(), BestScan::parts_for(searchers, wanted)};
  for (; scan.call < calls; ++scan.call) {
    stream_.fill_bytes(scan.parts_of(scan.call, 0), 0, searchers * scan.parts);
    setup_.rule.cuda(setup_.rule.parameters.get(), pass);
  }
  pass.task = Task::step;
  pass.step.scans = false;
}

void DeviceStep::enqueue_task(Task task, std::uint32_t steps_ahead, int sum_stage) const {
  std::optional<SpeciesStep> walled;
  for (int s = 0; s < setup_.species(); ++s) {
    const NearestLists& lists = trees_.lists(s);
    if (species[s]->slots() == 0 || (task == Task::find_nearest && lists.places == nullptr))
      continue;
    CudaPass pass = {task,
                     {setup_.space,
                      setup_.seed,
                      steps_ahead,
                      s,
                      holds_a_part,
                      owned[s],
                      species[s]->sorted(),
                      species[s]->current(),
                      clock.get(),
                      {fields.view(), sums_.get(), sum_stage,
                       setup_.obstacles.view_at(obstacles_.get()), phase_, claims_, history.view()},
                      lists,
                      limbs_.get() + std::ptrdiff_t{kTotalLimbs} * s * setup_.rule.uses.sums,
                      born_.view(),
                      species_born_.get(),
                      parents_starts_.get(),
                      deaths_.get() + s,
                      setup_.crossings(),
                      setup_.obstacles.stops_moves && !setup_.rule.only_places,
                      false,
                      {},
                      trees_.room(),
                      trees_.voronoi(s)},
                     {},
                     {},
                     table_.get(),
                     &stream_,
                     searched_.get()};
    for (int other = 0; other < setup_.species(); ++other) {
      const Search& search = plan_.search[s][other];
      pass.searched.push_back(
          {species[other]->sorted(), search, {plan_.grid[other], search}, trees_.tree(other)});
      if (search.finds_nobody()) pass.searched.back().agents.slots = 0;
    }
    if (task == Task::step && setup_.species() > kSpeciesInALaunch) enqueue_searched(pass.searched);
    if (task == Task::step) enqueue_scans(pass);
    if (task == Task::find_nearest) {
      const int other = lists.wanted.species;
      pass.query = {trees_.tree(s),
                    trees_.tree(other),
                    species[s]->sorted().agents.arrays(),
                    species[other]->sorted().agents.arrays(),
                    plan_.grid[other],
                    lists.reach2(plan_.search[s][other]),
                    lists};
    }
    setup_.rule.cuda(setup_.rule.parameters.get(), pass);
    if (task == Task::step && pass.step.walls_follow)
      enqueue_stop_agents(stream_, *(walled = pass.step));
  }
  if (walled && setup_.rule.uses.births) enqueue_stop_children(stream_, *walled, born_.room());
}

void DeviceStep::enqueue_sums(std::uint32_t steps_ahead, int stage) {
  stream_.fill_bytes(limbs_.get(), 0, sum_count_ * kTotalLimbs);
  enqueue_task(Task::add_sums, steps_ahead, stage);
  if (add_others_sums) {
    std::vector<Wide> limbs(sum_count_ * kTotalLimbs);
    stream_.copy(limbs.data(), limbs_.get(), limbs.size());
    stream_.wait();
    add_others_sums(limbs);
    stream_.upload(limbs_.get(), limbs.data(), limbs.size());
  }
  stream_.for_each(sum_count_, finish_sums, limbs_.get(), sums_.get(), sum_count_, stage);
}

void DeviceStep::enqueue(std::uint32_t steps_ahead, int phase) {
  phase_ = phase;
  const Uses& uses = setup_.rule.uses;
  const Phase& needs = setup_.rule.phases[phase];
  for (const auto& one : species) one->enqueue_sort(stream_, clock.get(), steps_ahead);
  for (int stage = 0; sum_count_ > 0 && needs.sums && stage < uses.sum_stages; ++stage)
    enqueue_sums(steps_ahead, stage);
  trees_.enqueue(stream_, phase);
  if (needs.lists) enqueue_task(Task::find_nearest, steps_ahead);
  const bool claims = uses.claims >= 0 && needs.claims;
  if (claims) {
    stream_.fill_bytes(claims_.claimed.ids, 0, claims_.claimed.mask + std::size_t{1});
    stream_.fill_bytes(claims_.best, 0, claims_.claimed.mask + std::size_t{1});
  }
  enqueue_task(Task::step, steps_ahead);
  if (claims) enqueue_claims(steps_ahead);
  for (const auto& one : species) {
    stream_.for_each(setup_.images > 0 ? one->slots() : 0, count_crossings, one->sorted(),
                     one->current().agents, setup_.space, setup_.crossings(), clock.get(),
                     steps_ahead);
  }
  fields.enqueue_update(stream_, clock.get(), steps_ahead, phase + 1 == uses.phases);
}

}  // namespace kelpie::detail
