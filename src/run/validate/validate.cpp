#include "run/validate/validate.hpp"

#include <fmt/format.h>

#include "config/settings.hpp"
#include "kernels/cpu/step/flock_engine.hpp"
#include "kernels/cpu/team.hpp"
#include "models/common/flock_scenario.hpp"
#include "run/job.hpp"
#include "run/validate/comparison.hpp"

namespace kelpie::detail {
namespace {

/// One agent from each of `size` equal parts of the flock, and likewise of the outsiders.
std::vector<std::size_t> sample_of(const State& state, std::uint64_t seed, std::size_t size) {
  std::vector<std::size_t> agents;
  const auto add = [&](std::size_t first, std::size_t count, std::size_t wanted) {
    const std::size_t parts = std::min(wanted, count);
    for (std::size_t part = 0; part < parts; ++part) {
      const std::size_t begin = count * part / parts;
      const std::size_t width = count * (part + 1) / parts - begin;
      agents.push_back(first + begin +
                       Draw<float>(seed, part, state.step, kSample).word[0] % width);
    }
  };
  add(0, state.flock, size);
  add(state.flock, state.outsiders, size >= state.flock ? state.outsiders : size / 8 + 1);
  return agents;
}

/// The model's `start`, from where the engine places the agents.
void validate_start(const FlockScenario& scenario, std::size_t sample, Validation& validation) {
  State placed = scenario.Scenario::start({validation.backend.cpu.threads});
  placed.id.clear();
  const std::unique_ptr<Engine> engine =
      make_cpu_flock(scenario.starting_setup(), validation.backend.cpu);
  engine->load(placed);
  engine->advance(1);
  State started;
  engine->read(started);
  Validation own;
  own.backend = validation.backend;
  validate_step(*scenario.starting_reference(), scenario.space(), placed, started,
                sample_of(placed, scenario.seed(), sample), own);
  validation.mismatches = own.mismatches;
  if (own.mismatches > 0) validation.first_mismatch = "in start, " + own.first_mismatch;
}

/// Takes a step, and leaves its end in `state`. Each phase starts from the engine's own state.
ExpectedEnding validate_phases(Engine& engine, Reference& reference, const Scenario& scenario,
                               std::size_t sample, State& state, Validation& validation) {
  ExpectedEnding expected;
  const bool may_end =
      scenario.can(Capability::neighbour_rule) && scenario.can(Capability::success);
  for (reference.phase = 0; reference.phase < reference.phases && validation.mismatches == 0;
       ++reference.phase) {
    engine.advance_phase();
    State after;
    engine.read_whole(after);
    after.step = state.step + 1;
    const std::vector<std::size_t> checked = sample_of(state, scenario.seed(), sample);
    validate_step(reference, scenario.space(), state, after, checked, validation);
    if (validation.mismatches > 0 && reference.phases > 1)
      validation.first_mismatch =
          fmt::format("in phase {}, {}", reference.phase + 1, validation.first_mismatch);
    if (may_end) expected.add_phase(reference, state, checked);
    state = std::move(after);
    state.step = engine.step();
  }
  return expected;
}

}  // namespace

void validate_step(Reference& reference, const Space& space, const State& before,
                   const State& after, const std::vector<std::size_t>& agents,
                   Validation& validation) {
  reference.narrow_to(agents);
  reference.prepare(before, &after);
  std::vector<Verdict> verdicts(agents.size());
#pragma omp parallel for schedule(dynamic, 4) \
    num_threads(team_size(validation.backend.cpu.threads, agents.size(), 16))
  for (std::size_t i = 0; i < agents.size(); ++i) {
    verdicts[i] = judge(reference, space, before, after, agents[i]);
  }
  for (std::size_t i = 0; i < agents.size(); ++i) {
    const Verdict& verdict = verdicts[i];
    validation.close_calls += verdict.close_call ? 1 : 0;
    validation.ill_conditioned += verdict.ill_conditioned ? 1 : 0;
    if (verdict.share_of_bound <= 1) {
      validation.worst_share_of_bound =
          std::max(validation.worst_share_of_bound, verdict.share_of_bound);
    } else if (validation.mismatches++ == 0) {
      validation.first_mismatch = describe_mismatch(reference, before, after, agents[i]);
    }
  }
  for (const std::string& mismatch :
       {field_mismatch(reference, before, after), birth_mismatch(reference, space, before, after),
        reference.history_mismatch(before, after)}) {
    if (!mismatch.empty() && validation.mismatches++ == 0) validation.first_mismatch = mismatch;
  }
  validation.checked += agents.size();
  if (reference.phase == 0) ++validation.steps;
}

Validation validate(const Config& config, const ValidationRequest& request, Monitor& monitor) {
  Settings unscheduled = at_step(without_images(config), 0).settings();
  if (!std::exchange(unscheduled.schedule, {}).courses.empty())
    monitor.warn("the schedule's keys are held at their first values; --set checks others");
  const std::unique_ptr<Scenario> scenario = make_scenario(Config(std::move(unscheduled)));
  const std::unique_ptr<Reference> reference = scenario->reference();
  if (request.hardware.backend == "reference") {
    throw InputError("--backend: validate holds cpu or cuda against the reference; choose one");
  }
  Validation validation;
  validation.backend = choose_backend(request.hardware, *scenario);
  validation.agents = scenario->agents();
  check_memory(*scenario, validation.backend, 2);
  if (!validation.backend.warning.empty()) monitor.warn(validation.backend.warning);

  // The reference takes a few nanoseconds for a pair.
  const std::size_t pairs_in_a_step = 200'000'000 / reference->cost_of_a_pair();
  const std::size_t agents = std::max<std::size_t>(scenario->agents(), 1);
  const std::size_t sample =
      std::min(agents, request.sample > 0 ? request.sample
                                          : std::max<std::size_t>(pairs_in_a_step / agents, 32));
  const std::uint64_t affordable =
      std::max<std::uint64_t>(10 * pairs_in_a_step / sample / agents / reference->phases, 2);
  const std::uint64_t steps = request.steps > 0
                                  ? request.steps
                                  : std::min<std::uint64_t>(config.integer("steps"), affordable);
  if (steps == 0) config.refuse("steps", "is 0, so there is nothing to validate");

  State before = scenario->start({validation.backend.cpu.threads});
  announce_start(*scenario, monitor);
  monitor.note(fmt::format("checking {} of {} agents in each of {} steps on {} ({})",
                           std::min(sample, scenario->agents()), scenario->agents(), steps,
                           validation.backend.name(), validation.backend.description));
  const std::unique_ptr<Engine> engine = make_engine(*scenario, validation.backend);
  engine->load(before);
  const bool has_rule = scenario->can(Capability::neighbour_rule);
  if (has_rule && as_flock(*scenario).starting_rule().parameters)
    validate_start(as_flock(*scenario), sample, validation);
  const bool finishes = has_rule && as_flock(*scenario).rule().uses.finishes;
  while (before.step < steps && !engine->finished() && validation.mismatches == 0) {
    const ExpectedEnding expected =
        validate_phases(*engine, *reference, *scenario, sample, before, validation);
    const std::string mismatch = finishes ? expected.mismatch(engine->ending(), before.step) : "";
    if (!mismatch.empty() && validation.mismatches++ == 0) validation.first_mismatch = mismatch;
    monitor.progress(before.step, steps, "steps");
  }
  return validation;
}

}  // namespace kelpie::detail
