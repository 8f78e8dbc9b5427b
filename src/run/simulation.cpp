#include "kelpie/simulation.hpp"

#include <fmt/format.h>

#include "kernels/common/step/population.hpp"
#include "models/common/flock_scenario.hpp"
#include "run/engine/backend.hpp"
#include "run/engine/rounding_watch.hpp"

namespace kelpie {

struct Simulation::Parts {
  std::unique_ptr<detail::Scenario> scenario;
  detail::Backend backend;
  std::unique_ptr<detail::Engine> engine;
  std::size_t memory_size = 0;
  std::unique_ptr<detail::RoundingWatch> watch;
  std::vector<std::string> warnings;
};

Simulation::Simulation(const Config& config, const Hardware& hardware)
    : parts_(std::make_unique<Parts>()) {
  parts_->scenario = detail::make_scenario(detail::without_images(config));
  parts_->backend = choose_backend(hardware, *parts_->scenario);
  check_memory(*parts_->scenario, parts_->backend, 1);
  const State start = parts_->scenario->start({parts_->backend.cpu.threads});
  parts_->memory_size = start.memory.size();
  parts_->engine = make_engine(*parts_->scenario, parts_->backend);
  parts_->engine->load(start);
  parts_->watch = std::make_unique<detail::RoundingWatch>(*parts_->scenario);
  parts_->warnings = parts_->scenario->warnings();
  if (!parts_->backend.warning.empty()) parts_->warnings.push_back(parts_->backend.warning);
}

Simulation::Simulation(Simulation&&) noexcept = default;
Simulation& Simulation::operator=(Simulation&&) noexcept = default;
Simulation::~Simulation() = default;

void Simulation::advance(std::uint64_t steps) {
  State scratch;
  parts_->watch->advance(*parts_->engine, steps, scratch);
  if (std::string line = parts_->watch->take_warning(); !line.empty())
    parts_->warnings.push_back(std::move(line));
}

std::uint64_t Simulation::steps_taken() const { return parts_->engine->step(); }

bool Simulation::finished() const { return parts_->engine->finished(); }

bool Simulation::succeeded() const { return parts_->engine->ending() == detail::Ending::success; }

State Simulation::state() const {
  State state;
  parts_->engine->read_whole(state);
  return state;
}

State Simulation::present() const {
  State state;
  parts_->engine->read(state);
  return state;
}

void Simulation::set_state(const State& state) {
  const detail::Scenario& scenario = *parts_->scenario;
  const int axes = scenario.space().dimensions;
  const bool changes = scenario.population_changes();
  const detail::Counts counts = changes ? detail::counts_of(state) : scenario.counts();
  const std::size_t agents = detail::total_of(counts);
  const std::size_t planes = scenario.can(detail::Capability::neighbour_rule)
                                 ? detail::History::planes_for(as_flock(scenario).rule().lags)
                                 : 0;
  const auto all_hold = [](const auto& columns, std::size_t count, std::size_t size) {
    return columns.size() == count &&
           std::ranges::all_of(columns, [&](const auto& column) { return column.size() == size; });
  };
  if (state.dimensions != axes || detail::counts_of(state) != counts || state.agents() != agents ||
      state.position.size() != agents * axes || state.velocity.size() != agents * axes ||
      state.memory.size() != parts_->memory_size || counts.size() != scenario.counts().size() ||
      (!state.history.empty() && state.history.size() != planes * agents) ||
      state.id.size() != (changes ? agents : 0) ||
      !all_hold(state.properties, scenario.parts().properties.size(), agents) ||
      !all_hold(state.fields, scenario.parts().fields.size(), scenario.fields().grid().size())) {
    throw InputError(fmt::format("the state must be shaped as this simulation's: {} agents in {}D",
                                 agents, axes));
  }
  std::vector<std::uint32_t> ids = state.id;
  std::sort(ids.begin(), ids.end());
  if (changes && (std::adjacent_find(ids.begin(), ids.end()) != ids.end() ||
                  !(detail::Ledger(state.memory).next_id >= (ids.empty() ? 0 : ids.back() + 1.0))))
    throw InputError("the state's ids must differ, and be ones that its run has given out");
  State admitted = state;
  scenario.admit_all(admitted);
  parts_->engine->load(admitted);
}

std::vector<std::string> Simulation::property_names() const {
  std::vector<std::string> names = parts_->scenario->property_names();
  names.resize(parts_->scenario->shown_properties());
  return names;
}

std::vector<std::string> Simulation::field_names() const {
  std::vector<std::string> names;
  for (const auto& field : parts_->scenario->parts().fields) names.push_back(field.name);
  return names;
}

std::vector<std::size_t> Simulation::field_cells() const {
  const detail::FieldGrid& grid = parts_->scenario->fields().grid();
  return {grid.cells, grid.cells + (field_names().empty() ? 0 : grid.dimensions)};
}

std::string Simulation::backend() const { return parts_->backend.name(); }

std::vector<std::string> Simulation::warnings() const { return parts_->warnings; }

}  // namespace kelpie
