#include "models/common/scenario.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "kernels/common/step/population.hpp"
#include "kernels/cpu/measure/measure_kernels.hpp"
#include "kernels/cpu/team.hpp"
#include "models/common/model.hpp"
#include "models/common/parts.hpp"
#include "models/common/start.hpp"

namespace kelpie::detail {
namespace {

Counts counts_in(const Config& config, std::size_t outsiders) {
  const bool named = !model_of(config).parts.species.empty();
  Counts counts = named ? named_species_counts(config) : Counts{outsiders};
  counts.insert(counts.begin(), config.integer("agents.count"));
  return counts;
}

Subject subject_of(const Config& config, const Parts& parts, const Space& space,
                   const Counts& counts) {
  const Model& model = model_of(config);
  const auto steps = static_cast<std::uint64_t>(config.integer("steps"));
  Subject subject = {space, counts, species_names(model), {}, steps, model.measures};
  for (const auto& property : parts.properties) subject.properties.push_back(property.name);
  return subject;
}

}  // namespace

Scenario::Scenario(Config config, const Space& space, std::size_t outsiders)
    : config_(std::move(config)),
      space_(space),
      seed_(config_.integer("seed")),
      noise_seed_(noise_seed_of(config_)),
      parts_(parts_of(config_)),
      counts_(counts_in(config_, outsiders)),
      fields_(config_, space),
      measure_plan_(config_, subject_of(config_, parts_, space, counts_)) {
  const bool unwraps = recording_config(config_).word("output.images") == "true" ||
                       measure_plan_.asks({Quantity::mean_squared_displacement});
  if (unwraps && space.wraps_at_all()) image_columns_ = space.dimensions;
}

bool Scenario::can(Capability capability) const { return detail::can(config_, capability); }

double Scenario::state_bytes() const {
  const std::size_t numbers = 2 * space_.dimensions + parts().properties.size() + image_columns_;
  return history_bytes() + 4 * (static_cast<double>(agents()) * static_cast<double>(numbers) +
                                static_cast<double>(fields_.grid().size() * parts().fields.size()));
}

const StartFile* Scenario::start_file() const { return config_.settings().start.get(); }

Config Scenario::config_for_steps() const {
  return noise_seed_ == seed_ ? config_ : Config(config_).set("seed", std::to_string(noise_seed_));
}

std::string Scenario::stored_config() const {
  return config_.to_toml() + (start_file() != nullptr ? start_comment(*start_file()) : "");
}

std::size_t Scenario::shown_properties() const {
  return parts_.properties.size() - model_of(config_).private_properties;
}

// Here rounding takes about a hundredth of a step.
bool Scenario::start_loses_moves() const {
  if (start_file() == nullptr) return false;
  const StartFile::Facts& facts = start_file()->facts();
  return facts.largest_coordinate > 1e5 * step_length(facts.mean_speed);
}

std::string Scenario::history_notice() const {
  return fmt::format("the delays take {:.4g} MB, and as much again in each checkpoint",
                     history_bytes() / 1e6);
}

std::vector<std::string> Scenario::warnings() const {
  std::vector<std::string> lines;
  if (history_bytes() >= kMuchMemory) lines.push_back(history_notice());
  if (start_file() == nullptr) return lines;
  const StartFile::Facts& facts = start_file()->facts();
  const std::string& path = start_file()->request().path;
  lines.insert(lines.end(), facts.warnings.begin(), facts.warnings.end());
  if (start_loses_moves()) {
    lines.push_back(fmt::format(
        "{}: coordinates reach {:.0f}, where 32-bit floats are {:g} apart, and a step is about "
        "{:.2g}, so moves are rounded or lost; subtract an origin near the flock",
        path, facts.largest_coordinate, std::ldexp(1.0, std::ilogb(facts.largest_coordinate) - 23),
        step_length(facts.mean_speed)));
  }
  const bool seed_unknown = facts.steps_behind > 0 && facts.config_behind.empty();
  if (seed_unknown && config_.integer("steps") > 0 &&
      config_.settings().at("seed").origin != kSetBySweep) {
    lines.push_back(fmt::format(
        "{}: this is step {} of a run; if its seed was {} too, its noise is drawn again. Set "
        "another seed, or start from the run's .h5 file",
        path, facts.steps_behind, seed_));
  }
  return lines;
}

State Scenario::start(const Workers& workers) const {
  const Portion portion = workers.ranks.portion(agents());
  const std::size_t axes = space_.dimensions;
  const std::string file = config_.word("agents.file");
  State state = start_file() != nullptr ? start_file()->agents(portion) : State{};
  state.dimensions = space_.dimensions;
  set_counts(state, counts_);
  // What a file leaves out is NaN.
  const std::size_t given = state.position.size() / axes;
  set_rows(state, given, parts().properties.size());
  const PropertyStarts starts(config_, parts_);
  const auto complete = [&](std::size_t row) {
    float unused[3];
    const std::size_t id = portion.first + row;
    const bool placed = row < given && !std::isnan(state.position[row * axes]);
    if (!placed || std::isnan(state.velocity[row * axes]))
      place(id, placed ? unused : &state.position[row * axes], &state.velocity[row * axes]);
    for (std::size_t k = 0; k < state.properties.size(); ++k) {
      float& property = state.properties[k][row];
      if (placed && !std::isnan(property)) continue;
      property = settled_property(id, k, starts.of(state.species_of(id), id, k));
    }
  };
  for (std::size_t row = 0; row < given; ++row) complete(row);
  try {
    if (given > 0) admit_all(state, portion.first);
  } catch (const InputError& error) {
    config_.refuse("agents.file", file + ": " + error.what());
  }
  set_rows(state, portion.size(), parts().properties.size());
#pragma omp parallel for num_threads(team_size(workers.threads, portion.size() - given, 10000))
  for (std::size_t row = given; row < portion.size(); ++row) complete(row);

  set_rows(state, portion.size(), parts().properties.size() + image_columns_);
  state.fields = fields_.start();
  if (!population_changes()) return state;
  state.id.resize(agents());
  std::iota(state.id.begin(), state.id.end(), 0);
  state.memory = Ledger(counts_).memory();
  return state;
}

void Scenario::admit_all(State& state, std::size_t first) const {
  const std::size_t axes = space_.dimensions;
  for (std::size_t i = 0; i < state.position.size(); ++i) {
    if (std::isfinite(state.position[i]) && std::isfinite(state.velocity[i])) continue;
    throw InputError(fmt::format("agent {} is not finite", first + state.id_of(i / axes)));
  }
  const auto require_finite = [](const std::vector<float>& numbers, const std::string& name) {
    const auto bad = std::ranges::find_if(numbers, [](float x) { return !std::isfinite(x); });
    if (bad != numbers.end())
      throw InputError(fmt::format("{} is not finite at index {}", name, bad - numbers.begin()));
  };
  for (std::size_t k = 0; k < state.properties.size(); ++k)
    require_finite(state.properties[k], parts().properties[k].name);
  for (std::size_t k = 0; k < state.fields.size(); ++k) {
    const std::string& name = parts().fields[k].name;
    require_finite(state.fields[k], name);
    const std::vector<std::uint8_t> walls = fields_.walls();
    for (std::size_t cell = 0; cell < walls.size(); ++cell) {
      if (walls[cell] != 0 && state.fields[k][cell] != 0)
        throw InputError(fmt::format("{} must be 0 in a wall, as at index {}", name, cell));
    }
  }
  for (std::size_t row = 0; row < state.position.size() / axes; ++row) {
    admit(first + state.id_of(row), &state.position[row * axes], &state.velocity[row * axes]);
  }
}

Config Scenario::trial() const {
  Config small = config_;
  small.set("agents.file", "\"\"");
  for (std::size_t s = 0; s < parts().species.size(); ++s)
    small.set(parts().species[s].name + ".count",
              std::to_string(std::min<std::size_t>(counts_[s + 1], 300)));
  if (fields_.grid().size() > 300'000) {
    small.set("fields.cells", space_.dimensions == 2 ? "500" : "60");
    for (const Parts::Field& field : parts().fields) {
      const std::string start = "fields." + field.name + ".start";
      if (!small.word(start).empty()) small.set(start, "[]");
    }
  }
  return small.set("agents.count", std::to_string(std::min<std::size_t>(flock(), 500)));
}

std::string Scenario::cuda_kernels() const {
  // Keys that choose between ways of stepping hold words.
  std::string choices =
      fmt::format("{} {}", space_.dimensions, std::min<std::size_t>(outsiders(), 2));
  if (population_changes()) choices += " changing";
  if (image_columns_ > 0) choices += " images";
  for (const auto& entry : config_.settings().values) choices += " " + config_.word(entry.first);
  return choices;
}

std::vector<Measure> Scenario::observables(const State& state, const Workers& workers) const {
  const std::unique_ptr<MeasureKernels> kernels = cpu_measure_kernels(space_, {workers.threads});
  Snapshot now(state, *kernels, workers.ranks);
  return observe(now);
}

}  // namespace kelpie::detail
