#include "config/schedule.hpp"

#include <fmt/format.h>

#include <cmath>

#include "config/settings.hpp"
#include "kelpie/error.hpp"

namespace kelpie::detail {
namespace {

std::uint64_t steps_between_changes(const Config& config) {
  return config.settings().is_usual("schedule.every") ? config.integer("schedule.every") : 1;
}

Table::const_iterator point_after(const Table& points, std::uint64_t step) {
  return std::partition_point(points.begin(), points.end(), [&](const std::vector<double>& point) {
    return point[0] <= static_cast<double>(step);
  });
}

double value_on(const Table& points, std::uint64_t step, std::uint64_t every) {
  const auto next = point_after(points, step);
  if (next == points.begin()) return points.front()[1];
  const std::vector<double>& last = next[-1];
  if (next == points.end()) return last[1];
  const double since = std::max(static_cast<double>(step - step % every) - last[0], 0.0);
  return std::lerp(last[1], (*next)[1], since / ((*next)[0] - last[0]));
}

/// Throws InputError with the bare cause.
void check_points(const Key& key, const Table& points) {
  if (points.size() > Schedule::kMostPoints)
    throw InputError(fmt::format("the limit is {} points", Schedule::kMostPoints));
  for (std::size_t k = 0; k < points.size(); ++k) {
    const auto refuse = [&](std::string_view cause) {
      throw InputError(fmt::format("point {}: {}", k + 1, cause));
    };
    if (points[k].size() != 2) refuse("must be [step, value]");
    const double step = points[k][0];
    if (step < 0 || step > 1e15 || step != std::floor(step))
      refuse("the step must be a whole number from 0 to 1e+15");
    if (k > 0 && step < points[k - 1][0]) refuse("the steps must not go down");
    if (k > 1 && step == points[k - 2][0]) refuse("a step has at most two points, for a jump");
    try {
      checked(key, points[k][1]);
    } catch (const InputError& error) {
      refuse(std::string("the value ") + error.what());
    }
  }
}

}  // namespace

std::string why_fixed(const Key& key) {
  using enum Key::Kind;
  if (key.kind != number && key.kind != integer && key.kind != distribution)
    return "only a key that holds one number can change during a run";
  return key.schedulable ? "" : "this key cannot change during a run";
}

void Schedule::assign(const Settings& settings, const Assignment& assignment) {
  const Key& key =
      settings.key_named(assignment.key.substr(assignment.key.find('.') + 1), assignment.origin);
  try {
    if (const std::string why = why_fixed(key); !why.empty()) throw InputError(why);
    const auto* points = assignment.value ? std::get_if<Table>(&*assignment.value) : nullptr;
    if (points == nullptr)
      throw InputError("must be a list of [step, value], such as [[0, 1], [1000, 4]]");
    check_points(key, *points);
    courses[key.name] = {*points, assignment.origin};
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}: {}", assignment.origin, assignment.key, error.what()));
  }
}

std::map<std::string, std::string> Schedule::as_text() const {
  std::map<std::string, std::string> texts;
  for (const auto& [key, course] : courses) texts[key] = to_toml({}, course.points);
  return texts;
}

std::vector<double> scheduled_values(const Config& config, std::uint64_t step) {
  std::vector<double> values;
  for (const auto& [key, course] : config.settings().schedule.courses) {
    const double value = value_on(course.points, step, steps_between_changes(config));
    const bool whole = config.settings().at(key).key->kind == Key::Kind::integer;
    values.push_back(whole ? std::round(value) : value);
  }
  return values;
}

Config at_step(const Config& config, std::uint64_t step) {
  const std::vector<double> values = scheduled_values(config, step);
  if (values.empty()) return config;
  Settings settings = config.settings();
  auto value = values.begin();
  for (const auto& [key, course] : settings.schedule.courses) {
    Setting& setting = settings.values[key];
    setting = {setting.key, checked(*setting.key, *value++),
               fmt::format("{}: in step {}", course.origin, step)};
  }
  return Config(std::move(settings));
}

std::uint64_t next_change(const Config& config, std::uint64_t step) {
  const std::uint64_t every = steps_between_changes(config);
  std::uint64_t first = UINT64_MAX;
  for (const auto& [key, course] : config.settings().schedule.courses) {
    const auto next = point_after(course.points, step);
    if (next == course.points.end()) continue;
    first = std::min(first, static_cast<std::uint64_t>((*next)[0]));
    if (next != course.points.begin() && (*next)[1] != next[-1][1])
      first = std::min(first, step - step % every + every);
  }
  return first;
}

}  // namespace kelpie::detail
