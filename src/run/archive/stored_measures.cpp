#include "run/archive/stored_measures.hpp"

#include <fmt/format.h>

#include "io/frame_range.hpp"
#include "kernels/cpu/measure/measure_kernels.hpp"
#include "measure/averages.hpp"
#include "measure/formulas.hpp"
#include "models/catalogue/load_config.hpp"
#include "models/common/common_keys.hpp"
#include "models/common/model.hpp"
#include "run/engine/backend.hpp"

namespace kelpie::detail {
namespace {

const KeySet& measure_keys() {
  static const KeySet keys = {"measures", keys_of({observe_keys()}, {{"observe.after", "0"}})};
  return keys;
}

Subject subject_in(const RunReader& run) {
  const std::optional<Config> known = known_config_from(run.file().config());
  const Config config = known ? *known : space_config_from(run.file().config());
  Subject subject = {{run.shape().dimensions},
                     counts_of(run.shape()),
                     {"flock"},
                     run.properties(),
                     run.steps().back()};
  subject.space.boundary = boundaries_of(config, run.shape().dimensions);
  std::ranges::copy(run.edges(), subject.space.size);
  if (known) subject.species = species_names(model_of(config));
  for (std::size_t s = 1; !known && s < subject.counts.size(); ++s)
    subject.species.push_back(subject.counts.size() == 2 ? "outsiders"
                                                         : fmt::format("species{}", s));
  return subject;
}

void require_enough(const RunReader& run, const MeasurePlan& measure_plan, const Config& config) {
  using enum Quantity;
  const auto refuse = [&](std::string_view cause) {
    config.refuse("observe.measures", fmt::format("{} {}", run.file().name(), cause));
  };
  if (run.is_sampled() && measure_plan.needs_neighbours())
    refuse("holds only a sample of the agents, whose neighbours are missing");
  if (!run.has_velocities() && (measure_plan.asks({local_polarisation, velocity_correlation,
                                                   correlation_length, elongation}) ||
                                *measure_plan.species.rbegin() > 0))
    refuse("has no velocities, as output.columns left them out");
  if (measure_plan.asks({mean_squared_displacement}) && measure_plan.subject.space.wraps_at_all() &&
      !run.has_images())
    refuse("has a periodic box and no images; make it with output.images = true");
}

/// The measures that need no radius, if none are named.
Config with_usual_measures(Config config, const RunReader& run) {
  if (config.settings().given("observe.measures")) return config;
  return config.set("observe.measures",
                    fmt::format("cohesion{}{}", run.has_velocities() ? ",elongation" : "",
                                run.is_sampled() ? "" : ",nearest_distance"));
}

/// Releases before 0.3 stored its observables as 0.
void mend_empty_flock(std::vector<Measure>& measures, Snapshot& now) {
  for (const Measure& unknown : now.observables(0)) {
    const auto stored = std::ranges::find(measures, unknown.name, &Measure::name);
    if (stored != measures.end()) stored->value = unknown.value;
  }
}

}  // namespace

StoredMeasures::StoredMeasures(const std::string& path, const std::vector<std::string>& overrides,
                               const std::string& frames, const Hardware& hardware,
                               Monitor& monitor) {
  const RunReader run(path);
  std::vector<std::size_t> chosen = frames_named(frames.empty() ? ":" : frames, run);
  const Config config = with_usual_measures(command_config(measure_keys(), overrides), run);
  const MeasurePlan measure_plan(config, subject_in(run));
  require_enough(run, measure_plan, config);
  if (config.word("observe.every").empty()) {
    std::erase_if(chosen, [&](std::size_t frame) {
      return measure_plan.every == 0 ? frame + 1 < run.steps().size()
                                     : run.steps()[frame] % measure_plan.every != 0;
    });
  }
  if (chosen.empty()) config.refuse("observe.every", "no frame is at a multiple of it");
  if (measure_plan.after > run.steps()[chosen.back()]) {
    config.refuse("observe.after", fmt::format("is {}, but the last frame is of step {}",
                                               *measure_plan.after, run.steps()[chosen.back()]));
  }

  const std::unique_ptr<MeasureKernels> kernels =
      cpu_measure_kernels(measure_plan.subject.space, cpu_options(hardware));
  Formulas formulas(measure_plan, *kernels);
  std::vector<std::vector<double>> observables;
  for (const std::string& name : run.observables()) observables.push_back(run.observable(name));
  const std::vector<double> times = run.times();
  for (const std::size_t index : chosen) {
    if (monitor.should_stop()) throw RunError("stopped before the last frame");
    State frame = run.frame(index);
    if (run.has_images()) run.add_images(index, frame);
    const auto is_finite = [](float x) { return std::isfinite(x); };
    if (!std::ranges::all_of(frame.position, is_finite) ||
        !std::ranges::all_of(frame.velocity, is_finite))
      throw InputError(fmt::format("{}: frame {} is not finite", path, index));
    if (index == chosen.front()) formulas.start_from(frame);
    findings_ = {};
    for (std::size_t k = 0; k < observables.size(); ++k)
      findings_.measures.push_back({run.observables()[k], observables[k][index]});
    Snapshot now(frame, *kernels);
    if (frame.flock == 0) mend_empty_flock(findings_.measures, now);
    findings_.append(formulas.read(now));
    if (index == chosen.front()) record_.lay_out(findings_);
    record_.append(frame.step, times[index], findings_);
    monitor.progress(record_.steps.size(), chosen.size(), "frames");
  }
  if (measure_plan.after) {
    findings_.curves.clear();
    findings_.append(averages_of(record_, *measure_plan.after, measure_plan.volume()));
  }
  layout_ = {config.to_toml(), measure_plan.subject.space, Counts(2), {}};
  layout_.needs_version_3 = true;
}

void StoredMeasures::check_output_for(const std::string& path, const std::filesystem::path& output,
                                      bool overwrite) {
  if (std::error_code ignored; equivalent(output, path, ignored))
    throw InputError(path + ": is the run itself, whose frames would be lost");
  check_output(output, overwrite);
}

void StoredMeasures::write(const std::filesystem::path& path) const {
  RunWriter writer(path, layout_);
  write_series(writer.file(), record_);
  write_outcomes(writer.file(), findings_);
  writer.close();
}

}  // namespace kelpie::detail
