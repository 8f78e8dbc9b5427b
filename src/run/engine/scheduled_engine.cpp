#include "run/engine/scheduled_engine.hpp"

#include <fmt/format.h>

#include "config/settings.hpp"
#include "kernels/common/engine_wrapper.hpp"
#include "models/common/flock_scenario.hpp"
#include "models/common/model.hpp"

namespace kelpie::detail {
namespace {

std::unique_ptr<Scenario> scenario_at(const Config& config, std::uint64_t step) {
  return model_of(config).scenario(at_step(config, step));
}

bool search_alike(const CompiledRule& a, const CompiledRule& b) {
  const auto same = [](const Nearest& one, const Nearest& other) {
    return one.count == other.count && one.reach == other.reach;
  };
  return a.reach == b.reach && a.farthest == b.farthest && a.uses.chosen == b.uses.chosen &&
         a.phases == b.phases && a.uses.nearest == b.uses.nearest &&
         std::ranges::equal(a.nearest, b.nearest, same);
}

class ScheduledEngine final : public EngineWrapper<> {
 public:
  ScheduledEngine(Config config, std::function<std::unique_ptr<Engine>(const Scenario&)> make)
      : EngineWrapper(nullptr), config_(std::move(config)), make_(std::move(make)) {
    inner_ = make_(*scenario_);
    for (const auto& entry : config_.settings().schedule.courses)
      changes_fields_ |= entry.first.starts_with("fields.");
  }

  void load(const State& state) override {
    follow(state.step, false);
    inner_->load(state);
  }

  void advance(std::uint64_t steps) override {
    if (steps == 0) inner_->advance(0);
    for (std::uint64_t some = 0; steps > 0 && !finished(); steps -= some) {
      follow(step(), true);
      some = std::min(steps, next_change(config_, step()) - step());
      inner_->advance(some);
    }
  }

  /// At once, since the engine may be gone after the next step.
  std::function<void()> start_read(State& into) override {
    inner_->read(into);
    return {};
  }

 private:
  // A state is all that a run carries, so a new engine gives the bits that a retuned one does.
  void follow(std::uint64_t step, bool keeps_agents) {
    std::vector<double> values = scheduled_values(config_, step);
    if (values == values_) return;
    std::unique_ptr<Scenario> next = scenario_at(config_, step);
    if (!retune(*next)) {
      if (keeps_agents) inner_->read_whole(state_);
      inner_.reset();
      inner_ = make_(*next);
      if (keeps_agents) inner_->load(state_);
      scenario_ = std::move(next);
    }
    values_ = std::move(values);
  }

  bool retune(const Scenario& next) {
    if (!next.can(Capability::neighbour_rule) || changes_fields_) return false;
    const CompiledRule rule = as_flock(next).rule();
    return search_alike(rule, as_flock(*scenario_).rule()) && inner_->use_rule(rule);
  }

  Config config_;
  std::function<std::unique_ptr<Engine>(const Scenario&)> make_;
  bool changes_fields_ = false;
  std::vector<double> values_ = scheduled_values(config_, 0);
  std::unique_ptr<Scenario> scenario_ = scenario_at(config_, 0);
  State state_;
};

/// Steps on a course's slopes that the run will reach: up to `most` of each, and if the key is
/// whole, as many of its values in a row.
std::set<std::uint64_t> steps_on_slopes(const Table& points, bool whole, double end, double most) {
  std::set<std::uint64_t> steps;
  for (std::size_t k = 1; k < points.size(); ++k) {
    const double first = points[k - 1][0];
    const double length = points[k][0] - first;
    const double rise = std::abs(points[k][1] - points[k - 1][1]);
    for (int n = 1; rise > 0 && n < std::min(most, whole ? rise : length); ++n) {
      const double step = first + std::round(n * length / (whole ? rise : std::min(most, length)));
      if (step < end) steps.insert(static_cast<std::uint64_t>(step));
    }
  }
  return steps;
}

}  // namespace

void check_schedule(const Scenario& scenario) {
  const Config& config = scenario.config();
  for (const auto& [key, course] : config.settings().schedule.courses) {
    const bool whole = config.settings().at(key).key->kind == Key::Kind::integer;
    const double most =
        std::max(3.0, (whole ? 512 : 32) / static_cast<double>(course.points.size()));
    std::set<std::uint64_t> steps =
        steps_on_slopes(course.points, whole, config.number("steps"), most);
    for (const std::vector<double>& point : course.points) {
      const auto step = static_cast<std::uint64_t>(point[0]);
      steps.insert({step, step - (step > 0 ? 1 : 0)});
    }
    for (const std::uint64_t step : steps) {
      const std::unique_ptr<Scenario> then = scenario_at(config, step);
      if (then->population_changes() == scenario.population_changes()) continue;
      throw InputError(
          fmt::format("{}: schedule.{}: agents could die in only one of steps 0 and {}; "
                      "use a tiny value in place of 0",
                      course.origin, key, step));
    }
  }
}

std::unique_ptr<Engine> scheduled(const Config& config,
                                  std::function<std::unique_ptr<Engine>(const Scenario&)> make) {
  return std::make_unique<ScheduledEngine>(config, std::move(make));
}

}  // namespace kelpie::detail
