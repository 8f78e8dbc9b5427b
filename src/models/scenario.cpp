#include "models/scenario.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "io/csv_reader.hpp"
#include "io/run_reader.hpp"
#include "kernels/cpu/team.hpp"
#include "models/observables.hpp"

namespace kelpie::detail {
namespace {

State read_start(const Config& config, int dimensions) {
  const std::string path = config.word("agents.file");
  try {
    if (!h5::has_signature(path)) return read_agents_csv(path, dimensions);
    const RunReader run(path);
    if (run.steps().empty()) throw InputError(path + ": the run has no frames");
    if (run.shape().dimensions != dimensions) {
      throw InputError(fmt::format("{}: the run has {} dimensions, and this one {}", path,
                                   run.shape().dimensions, dimensions));
    }
    return run.frame(run.steps().size() - 1);
  } catch (const InputError& error) {
    config.refuse("agents.file", error.what());
  }
}

}  // namespace

Scenario::Scenario(Config config, const Space& space, std::size_t outsiders)
    : config_(std::move(config)),
      space_(space),
      seed_(config_.integer("seed")),
      flock_(config_.integer("agents.count")),
      outsiders_(outsiders) {
  if (config_.word("agents.file").empty()) return;
  from_file_ = read_start(config_, space.dimensions);
  flock_ = from_file_->flock;
  config_.set("agents.count", std::to_string(flock_));
}

State Scenario::take_start(int threads) {
  State state = std::move(from_file_).value_or(State{});
  from_file_.reset();
  // An earlier run's outsiders carry over as far as this run has room for them.
  const std::size_t given = std::min(state.agents(), agents());
  const bool velocities_given = !state.velocity.empty();
  shape(state, space_.dimensions, flock_, outsiders_);
  state.step = 0;

  const std::size_t axes = space_.dimensions;
  for (std::size_t id = 0; !velocities_given && id < given; ++id) {
    float unused[3];
    place(id, unused, &state.velocity[id * axes]);
  }
  try {
    admit_all(state, given);
  } catch (const InputError& error) {
    config_.refuse("agents.file", config_.word("agents.file") + ": " + error.what());
  }
#pragma omp parallel for num_threads(team_size(threads, agents() - given, 10000))
  for (std::size_t id = given; id < agents(); ++id) {
    place(id, &state.position[id * axes], &state.velocity[id * axes]);
  }
  return state;
}

void Scenario::admit_all(State& state, std::size_t count) const {
  const std::size_t axes = space_.dimensions;
  for (std::size_t i = 0; i < count * axes; ++i) {
    if (std::isfinite(state.position[i]) && std::isfinite(state.velocity[i])) continue;
    throw InputError(fmt::format("agent {} is not finite", i / axes));
  }
  for (std::size_t id = 0; id < count; ++id) {
    admit(id, &state.position[id * axes], &state.velocity[id * axes]);
  }
}

std::vector<Measure> Scenario::observables(const State& state, int threads) const {
  return flock_observables(state, space_, threads);
}

}  // namespace kelpie::detail
