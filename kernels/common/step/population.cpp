#include "kernels/common/step/population.hpp"

#include <algorithm>

#include "kernels/common/engine_wrapper.hpp"

namespace kelpie::detail {
namespace {

/// Ids have 31 bits.
constexpr double kMostIds = 2e9;

/// The indices of records, in order of id.
std::vector<std::uint32_t> in_order_of_id(const AgentRecords& records) {
  std::vector<Wide> keys(records.size());
  for (std::size_t i = 0; i < keys.size(); ++i) keys[i] = Wide{records.agents[i].id} << 32U | i;
  std::sort(keys.begin(), keys.end());
  return {keys.begin(), keys.end()};
}

class ChangingPopulation final : public EngineWrapper<FlockEngine> {
 public:
  ChangingPopulation(const FlockSetup& setup, std::unique_ptr<FlockEngine> engine,
                     double most_that_fit)
      : EngineWrapper(std::move(engine)),
        dimensions_(setup.space.dimensions),
        species_(setup.species()),
        properties_(setup.properties()),
        most_agents_(setup.most_agents),
        most_that_fit_(most_that_fit),
        ledger_(setup.count) {}

  void load(const State& state) override {
    inner_->clear(state.step);
    inner_->load_fields(state);
    std::vector<AgentRecords> agents(species_);
    for (std::size_t row = 0; row < state.agents(); ++row)
      agents[state.species_of(row)].append(state, row, state.id[row]);
    for (int s = 0; s < species_; ++s) inner_->add(s, agents[s]);
    ledger_ = Ledger(state.memory);
    alive_ = state.agents();
    load_history(state, 0);
    failure_.clear();
  }

  void advance(std::uint64_t steps) override {
    const std::uint64_t first = step();
    while (step() - first < steps && failure_.empty() && !finished()) advance_phase();
    if (!failure_.empty()) throw StepFailure(failure_);
  }

  void advance_phase() override {
    inner_->advance_phase();
    apply(inner_->changes(), step() + (inner_->phase() > 0 ? 1 : 0));
    if (!failure_.empty()) throw StepFailure(failure_);
  }

  std::function<void()> start_read(State& into) override {
    into.dimensions = dimensions_;
    into.step = step();
    into.memory = ledger_.memory();
    into.id.clear();
    Counts counts;
    for (int s = 0; s < species_; ++s) {
      const AgentRecords held = inner_->select(s, {});
      counts.push_back(held.size());
      set_rows(into, total_of(counts), properties_);
      for (const std::uint32_t i : in_order_of_id(held)) {
        held.write(i, into, into.id.size());
        into.id.push_back(held.agents[i].id);
      }
    }
    set_counts(into, counts);
    inner_->read_fields(into);
    return {};
  }

 private:
  /// The dead lose their rows, and there are more for the newborn.
  void load_history(const State& state, std::size_t newborn) {
    inner_->history().load(state, static_cast<std::uint32_t>(ledger_.next_id),
                           most_agents_ == SIZE_MAX ? 0 : newborn + alive_ / 2 + 256);
  }

  void apply(const Changes& changes, std::uint64_t step) {
    ledger_.record_deaths(changes.deaths, step);
    alive_ += changes.born.size() - total_of(changes.deaths);
    if (changes.born.size() == 0) return;
    if (alive_ > most_agents_) {
      failure_ = over_the_limit(alive_, step, most_agents_);
    } else if (ledger_.next_id + static_cast<double>(changes.born.size()) > kMostIds) {
      failure_ = "the limit of 2,000,000,000 agents, living and dead, was passed in step " +
                 std::to_string(step);
    }
    if (!failure_.empty()) return;
    // Linux would not refuse the memory, but kill the process once it was used.
    if (static_cast<double>(alive_) > most_that_fit_) throw std::bad_alloc();
    if (!inner_->history().has_row_for(static_cast<std::size_t>(ledger_.next_id) +
                                       changes.born.size())) {
      State living;
      read_whole(living);
      load_history(living, changes.born.size());
    }
    std::vector<AgentRecords> born(species_);
    for (const std::uint32_t i : in_order_of_id(changes.born)) {
      const std::uint32_t species = changes.species_born[i];
      born[species].append(changes.born, i);
      born[species].agents.back().id = static_cast<std::uint32_t>(ledger_.next_id++);
      ++ledger_.species[species].births;
    }
    for (int s = 0; s < species_; ++s) inner_->add(s, born[s]);
  }

  int dimensions_;
  int species_;
  int properties_;
  std::size_t most_agents_;
  double most_that_fit_;
  Ledger ledger_;
  std::size_t alive_ = 0;
  std::string failure_;  ///< A failed state stays failed until it is replaced.
};

}  // namespace

Ledger::Ledger(const Counts& start)
    : next_id(static_cast<double>(total_of(start))), species(start.size()) {}

Ledger::Ledger(const std::vector<double>& memory) : next_id(memory.empty() ? 0 : memory[0]) {
  for (std::size_t i = 1; i + 5 <= memory.size(); i += 5)
    species.push_back({memory[i], memory[i + 1], memory[i + 2], memory[i + 3], memory[i + 4]});
}

std::vector<double> Ledger::memory() const {
  std::vector<double> memory = {next_id};
  for (const auto& [births, deaths, first, last, sum] : species)
    memory.insert(memory.end(), {births, deaths, first, last, sum});
  return memory;
}

void Ledger::record_deaths(const Counts& deaths, std::uint64_t step) {
  for (std::size_t s = 0; s < deaths.size(); ++s) {
    if (deaths[s] == 0) continue;
    Entry& entry = species[s];
    entry.last_death = static_cast<double>(step);
    if (entry.deaths == 0) entry.first_death = entry.last_death;
    entry.deaths += static_cast<double>(deaths[s]);
    entry.sum_of_death_steps += static_cast<double>(deaths[s]) * entry.last_death;
  }
}

std::string over_the_limit(std::size_t agents, std::uint64_t step, std::size_t limit) {
  return "the population reached " + std::to_string(agents) + " in step " + std::to_string(step) +
         ", and population.limit is " + std::to_string(limit);
}

std::unique_ptr<Engine> with_population(const FlockSetup& setup,
                                        std::unique_ptr<FlockEngine> engine, double most_that_fit) {
  if (!setup.population_changes()) return engine;
  return std::make_unique<ChangingPopulation>(setup, std::move(engine), most_that_fit);
}

}  // namespace kelpie::detail
