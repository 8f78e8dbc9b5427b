#include "kernels/cpu/step/flock_engine.hpp"

#include <algorithm>

#include "kernels/cpu/step/flock_step.hpp"
#include "kernels/cpu/team.hpp"

namespace kelpie::detail {
namespace {

/// Counting a field's cells, and the agents that may yet be born.
std::size_t work_of(const FlockSetup& setup) {
  if (setup.rule.uses.births) return setup.most_agents;
  return total_of(setup.count) + setup.fields.open.size() / 32;
}

class CpuFlock final : public FlockEngine {
 public:
  CpuFlock(const FlockSetup& setup, const CpuOptions& options)
      : setup_(setup),
        threads_(team_size(options.threads, work_of(setup), 200)),
        flock_(setup_, options.simd, threads_) {}

  void load_agents(const FlockView& state) override {
    clear(state.step);
    for (int s = 0; s < setup_.species(); ++s) {
      make_room(s, setup_.count_of(s));
      flock_.species[s].slots = setup_.count_of(s);
    }
    for_each_slot([&](const SortedAgents& agents, std::size_t slot, std::size_t first_id) {
      const std::size_t id = first_id + slot;
      AgentRecord agent = {{}, {}, static_cast<std::uint32_t>(id)};
      for (int d = 0; d < state.dimensions; ++d) {
        agent.position[d] = state.position[id * state.dimensions + d];
        agent.velocity[d] = state.velocity[id * state.dimensions + d];
      }
      agents.put(slot, agent);
      agents.touch(slot);
      for (int k = 0; k < setup_.properties(); ++k)
        agents.slots().properties[k][slot] = state.properties[k][id];
    });
  }

  std::function<void()> start_read(State& into) override {
    into.dimensions = setup_.space.dimensions;
    set_counts(into, setup_.count);
    set_rows(into, into.agents(), setup_.properties());
    into.step = step_;
    read_fields(into);
    for_each_slot([&](const SortedAgents& agents, std::size_t slot, std::size_t /*first_id*/) {
      const Slots slots = agents.slots();
      // Ids come in no order. Past the last slot, the padding's are 0.
      const std::size_t soon = std::size_t{slots.agent[slot + 32].id} * into.dimensions;
      __builtin_prefetch(into.position.data() + soon, 1);
      __builtin_prefetch(into.velocity.data() + soon, 1);
      const AgentRecord& agent = slots.agent[slot];
      const std::size_t at = std::size_t{agent.id} * into.dimensions;
      for (int d = 0; d < into.dimensions; ++d) {
        into.position[at + d] = agent.position[d];
        into.velocity[at + d] = agent.velocity[d];
      }
      for (int k = 0; k < slots.properties.count; ++k)
        into.properties[k][agent.id] = slots.properties[k][slot];
    });
    return {};
  }

  void advance(std::uint64_t steps) override {
    const std::uint64_t first = step_;
    while (step_ - first < steps && !finished()) advance_phase();
    require_sound();
  }

  void advance_phase() override {
    require_sound();
    std::size_t work = setup_.fields.open.size() / 32;
    for (const auto& species : flock_.species) work += species.slots;
    fault_ = flock_.take(step_, phase_, team_size(team_, work, 200));
    ending_ = std::max(ending_, flock_.ending());
    phase_ = fault_ == kNoFault ? (phase_ + 1) % setup_.rule.uses.phases : 0;
    step_ += phase_ == 0 ? 1 : 0;
    require_sound();
  }

  [[nodiscard]] int phase() const override { return phase_; }
  History& history() override { return flock_.history; }
  [[nodiscard]] std::uint64_t step() const override { return step_; }

  [[nodiscard]] Ending ending() const override { return phase_ == 0 ? ending_ : Ending::none; }

  bool use_rule(const CompiledRule& rule) override {
    setup_.rule = rule;
    return true;
  }

  int use_threads(int threads) override { return team_ = std::min(threads, threads_); }

  void clear(std::uint64_t step) override {
    step_ = step;
    phase_ = 0;
    fault_ = kNoFault;
    ending_ = Ending::none;
    for (auto& species : flock_.species) species.slots = 0;
  }

  void add(int species, const AgentRecords& agents) override {
    FlockStep::Species& held = flock_.species[species];
    const std::size_t needed = held.slots + agents.size();
    if (needed > held.capacity)
      make_room(species, needed + needed / (setup_.rule.uses.births ? 2 : 8));
    const float* property = agents.properties.data();
    for (const AgentRecord& agent : agents.agents) {
      for (int k = 0; k < setup_.properties(); ++k)
        held.agents.slots().properties[k][held.slots] = *property++;
      held.agents.put(held.slots++, agent);
    }
  }

  void own(int species, const Slab& slab) override { flock_.species[species].owned = slab; }

  AgentRecords select(int species, const Selection& selection) override {
    const Slots held = flock_.species[species].agents.slots();
    AgentRecords picked;
    if (selection.low >= selection.high)
      picked.agents.reserve(slots(species) / selection.stride + 1);
    for (std::size_t slot = 0, end = slots(species); slot < end; slot += selection.stride) {
      const AgentRecord& agent = held.agent[slot];
      if (!selection.picks(agent.position[selection.axis]) || agent.id == kNoAgent) continue;
      picked.agents.push_back(agent);
      for (int k = 0; k < held.properties.count; ++k)
        picked.properties.push_back(held.properties[k][slot]);
    }
    return picked;
  }

  [[nodiscard]] std::size_t slots(int species) const override {
    return flock_.species[species].slots;
  }

  Changes changes() override { return flock_.changes(); }
  void load_fields(const State& state) override { flock_.fields.load(state); }
  void read_fields(State& into) override { flock_.fields.read(into); }
  void share_sums(std::function<void(std::span<Wide>)> add_others) override {
    flock_.add_others_sums = std::move(add_others);
  }

 private:
  /// The sort cannot take non-finite agents, so a failed state stays failed until it is replaced.
  void require_sound() const {
    if (fault_ != kNoFault)
      throw NonFinite(fault_, step_, setup_.property_names, setup_.rule.checks);
  }

  void make_room(int species, std::size_t capacity) {
    FlockStep::Species& held = flock_.species[species];
    if (capacity <= held.capacity) return;
    const AgentRecords kept = select(species, {});
    held.agents = {flock_.plan.grid[species], setup_.space.dimensions, setup_.properties(),
                   static_cast<std::uint32_t>(capacity), threads_};
    held.capacity = capacity;
    held.slots = 0;
    add(species, kept);
  }

  template <class Visit>
  void for_each_slot(Visit visit) {
    for (std::size_t s = 0, first_id = 0; s < flock_.species.size();
         first_id += setup_.count[s++]) {
      const std::size_t count = setup_.count_of(static_cast<int>(s));
#pragma omp parallel for num_threads(team_size(threads_, count, 10000))
      for (std::size_t slot = 0; slot < count; ++slot)
        visit(flock_.species[s].agents, slot, first_id);
    }
  }

  FlockSetup setup_;
  int threads_;
  int team_ = threads_;
  FlockStep flock_;
  std::uint64_t step_ = 0;
  int phase_ = 0;
  Fault fault_ = kNoFault;
  Ending ending_ = Ending::none;
};

}  // namespace

std::unique_ptr<FlockEngine> make_cpu_flock(const FlockSetup& setup, const CpuOptions& options) {
  if (setup.rule.ready_cpu != nullptr)
    setup.rule.ready_cpu(setup.rule.parameters.get(), options.simd);
  return std::make_unique<CpuFlock>(setup, options);
}

// An agent's slot and its columns, and the bucket and index that sort one into the other.
double cpu_agent_bytes(const FlockSetup& setup) {
  return sizeof(AgentRecord) + (8.0 * setup.space.dimensions + 4) + 8 + 8.0 * setup.properties();
}

double cpu_flock_bytes(const FlockSetup& setup) {
  const double each = cpu_agent_bytes(setup);
  double bytes = static_cast<double>(setup.fields.grid.size()) * setup.rule.uses.fields *
                 FieldStore::kBytesPerCell;
  for (int s = 0; s < setup.species(); ++s) {
    const int listed = setup.rule.nearest[s].count;
    const bool may_list = NearestLists::can_hold(setup.rule.nearest[s], longest_list(setup));
    bytes += static_cast<double>(setup.count_of(s)) *
             (each + (may_list ? AgentTree::kBytesPerAgent + 4.0 * listed : 0));
  }
  return bytes + bytes_of_parts(setup, AgentTree::kBytesPerAgent);
}

}  // namespace kelpie::detail
