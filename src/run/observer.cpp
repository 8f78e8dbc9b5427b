#include "run/observer.hpp"

#include <fmt/format.h>

#include "config/settings.hpp"
#include "kernels/cpu/measure/measure_kernels.hpp"
#include "kernels/cpu/step/flock_engine.hpp"
#include "kernels/cuda/backend.hpp"
#include "measure/averages.hpp"
#include "models/common/flock_scenario.hpp"
#include "models/common/model.hpp"

namespace kelpie::detail {
namespace {

constexpr double kMostNumbers = 2e8;
constexpr std::uint64_t kMostPointsOfACourse = 500;

}  // namespace

Observer::Observer(const Scenario& scenario, const Backend& backend, For purpose,
                   const Ranks& ranks)
    : scenario_(scenario),
      ranks_(ranks),
      purpose_(purpose),
      cpu_(backend.cpu),
      // A flock that is split over ranks passes through the host in every step anyway.
      on_gpu_(backend.kind == Backend::Kind::cuda && ranks.size() == 1 &&
              (measure_plan_.every > 0 || measure_plan_.has_more())),
      kernels_(on_gpu_ ? cuda_measure_kernels(scenario.space())
                       : cpu_measure_kernels(scenario.space(), cpu_)),
      formulas_(measure_plan_, *kernels_) {
  if (measure_plan_.every == 0 && !measure_plan_.has_more()) return;
  const State nobody;
  Snapshot blank(nobody, *kernels_);
  const Findings names = all_of(blank);
  if (measure_plan_.every > 0) record_.lay_out(names);
  const auto has_course = [&](const Curve& series) { return keeps_course_of(series); };
  if (purpose == For::a_study && std::ranges::none_of(record_.series, has_course))
    first_step_ = measure_plan_.after.value_or(UINT64_MAX);
  check(names);
}

void Observer::check(const Findings& blank) const {
  const Config config = recording_config(scenario_.config());
  std::set<std::string> names;
  for (const Measure& measure : blank.measures) {
    if (!names.insert(measure.name).second)
      config.refuse("observe.measures", "two measures are named " + measure.name);
  }
  if (measure_plan_.every == 0) return;
  const std::uint64_t steps = config.integer("steps");
  const std::uint64_t last = steps - steps % measure_plan_.every;
  if (measure_plan_.after > steps) {
    config.refuse("observe.after", fmt::format("is {}, but the run ends after {} steps",
                                               *measure_plan_.after, steps));
  }
  if (measure_plan_.after > last) {
    config.refuse(
        "observe.after",
        fmt::format("is {}, but with observe.every = {} the last measurement is in step {}",
                    *measure_plan_.after, measure_plan_.every, last));
  }
  const std::uint64_t measurements = (last - std::min(first_step_, last)) / measure_plan_.every + 1;
  const double numbers = static_cast<double>(measurements) * static_cast<double>(record_.numbers());
  if (numbers <= kMostNumbers) return;
  config.refuse("observe.every", fmt::format("the series would hold {:.0f} numbers, and the limit "
                                             "is {:.0f}; measure less often",
                                             numbers, kMostNumbers));
}

Findings Observer::blank_findings(const Scenario& scenario, For purpose) {
  return Observer(scenario, {}, purpose).findings(nullptr, {});
}

std::uint64_t Observer::steps_from(std::uint64_t step) const {
  if (measure_plan_.every == 0 || first_step_ == UINT64_MAX) return UINT64_MAX;
  const std::uint64_t least = std::max(step + 1, first_step_);
  return (least + measure_plan_.every - 1) / measure_plan_.every * measure_plan_.every - step;
}

// A step of the measuring rule on a copy of the agents, which stays on their processor.
std::vector<double> Observer::own_measures(const FlockView& all) {
  const Config config = at_step(scenario_.config(), all.step - (all.step > 0 ? 1 : 0));
  const bool scheduled = !config.settings().schedule.courses.empty();
  if (all.counts != measuring_counts_ || scheduled) {
    const auto now = scheduled ? model_of(config).scenario(config) : nullptr;
    const FlockScenario& flock = as_flock(now ? *now : scenario_);
    FlockSetup setup = {flock.measuring_rule(), scenario_.space(), 0, all.counts};
    setup.obstacles = flock.obstacles();
    setup.rule.only_places = true;
    measuring_engine_ = on_gpu_ ? make_cuda_flock(setup) : make_cpu_flock(setup, cpu_);
    measuring_counts_ = all.counts;
  }
  const std::size_t properties = measure_plan_.subject.properties.size();
  const std::size_t measures = measure_plan_.subject.own_measures.size();
  FlockView copied = all;
  copied.properties.resize(properties);
  // Any numbers will do where the results go.
  copied.properties.resize(properties + measures, all.position);
  measuring_engine_->load_agents(copied);
  try {
    measuring_engine_->advance(1);
  } catch (const NonFinite&) {
    return std::vector<double>(measure_plan_.species.size() * measures, NAN);
  }
  State on_host;
  if (!on_gpu_) measuring_engine_->read(on_host);
  Snapshot results(measuring_engine_->show().value_or(view_of(on_host)), *kernels_);
  std::vector<double> means;
  for (const std::size_t s : measure_plan_.species) {
    const double agents = results.count(s) > 0 ? static_cast<double>(results.count(s)) : NAN;
    for (std::size_t k = 0; k < measures; ++k)
      means.push_back(results.sum_of_property(s, properties + k) / agents);
  }
  return means;
}

Findings Observer::more_of(Snapshot& now) {
  Findings findings = formulas_.read(now);
  const Names& own = measure_plan_.subject.own_measures;
  std::vector<double> means(measure_plan_.species.size() * own.size(), NAN);
  if (!own.empty() && total_of(now.agents().counts) > 0)
    means = now.of_whole([&](const FlockView& all) { return own_measures(all); });
  auto mean = means.begin();
  for (const std::size_t s : measure_plan_.species) {
    for (const std::string& name : own)
      findings.measures.push_back({measure_plan_.prefix_of(s) + name, *mean++});
  }
  return findings;
}

Findings Observer::all_of(Snapshot& now) {
  Findings findings = {scenario_.observe(now)};
  findings.append(more_of(now));
  // The values that brought the agents here.
  const std::uint64_t step = now.agents().step;
  const std::vector<double> values =
      scheduled_values(scenario_.config(), step - (step > 0 ? 1 : 0));
  auto value = values.begin();
  for (const auto& entry : scenario_.config().settings().schedule.courses)
    findings.measures.push_back({entry.first, *value++});
  return findings;
}

void Observer::look(Engine& engine, State& scratch) {
  const std::uint64_t step = engine.step();
  if (measure_plan_.every == 0 || step % measure_plan_.every != 0 || step < first_step_) return;
  std::optional<FlockView> shown = on_gpu_ ? engine.show() : std::nullopt;
  if (!shown) engine.read(scratch);
  Snapshot now = shown ? Snapshot(*shown, *kernels_) : Snapshot(scratch, *kernels_, ranks_);
  record_.append(step, static_cast<double>(step) * scenario_.time_step(), all_of(now));
}

Findings Observer::glance(const State& state) {
  Snapshot now(state, *kernels_);
  return all_of(now);
}

bool Observer::keeps_course_of(const Curve& series) const {
  return series.at.empty() && (!scenario_.config().settings().schedule.courses.empty() ||
                               series.name.ends_with(name_of(Quantity::mean_squared_displacement)));
}

std::vector<Curve> Observer::courses() const {
  const std::uint64_t last = scenario_.config().integer("steps") / measure_plan_.every;
  const std::uint64_t stride = (last + kMostPointsOfACourse - 1) / kMostPointsOfACourse;
  std::vector<Curve> curves;
  for (const Curve& series : record_.series) {
    if (!keeps_course_of(series)) continue;
    Curve& curve = curves.emplace_back(Curve{series.name, "time", {}, {}});
    for (std::uint64_t k = 0; k <= last; k += std::max<std::uint64_t>(stride, 1)) {
      curve.at.push_back(static_cast<double>(k * measure_plan_.every) * scenario_.time_step());
      curve.values.push_back(k < series.values.size() ? series.values[k] : NAN);
    }
  }
  return curves;
}

Findings Observer::findings(Engine* engine, const State& end) {
  Findings all = {scenario_.outcomes(end, {cpu_.threads, ranks_})};
  if (measure_plan_.has_more()) {
    std::optional<FlockView> shown = on_gpu_ ? engine->show() : std::nullopt;
    Snapshot now = shown ? Snapshot(*shown, *kernels_) : Snapshot(end, *kernels_, ranks_);
    all.append(more_of(now));
  }
  if (measure_plan_.after) {
    all.curves.clear();
    all.append(averages_of(record_, *measure_plan_.after, measure_plan_.volume()));
  }
  if (purpose_ == For::a_study && measure_plan_.every > 0) all.append({{}, courses()});
  std::set<std::string> names = {"replicate", "seed", "steps", "failed", "runs"};
  for (const Measure& measure : all.measures) {
    if (!names.insert(measure.name).second)
      throw InputError("two outcomes are named " + measure.name + "; rename the model's own");
  }
  return all;
}

}  // namespace kelpie::detail
