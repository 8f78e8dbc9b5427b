#include "sweep/plan.hpp"

#include <fmt/format.h>

#include <charconv>
#include <utility>

#include "base/checksum.hpp"
#include "base/text.hpp"
#include "config/arrays.hpp"
#include "models/common/model.hpp"
#include "run/observer.hpp"

namespace kelpie::detail {
namespace {

/// Hashes the study's seed and the values that differ from their defaults, so a cell has the same
/// seeds in any study that holds it, and in a later release with more keys. How long a run may
/// take, how it is measured and stored, and the folder of its starting file do not count.
std::uint64_t first_seed_of(const Settings& cell, const Settings& defaults) {
  std::string text = cell.model->name;
  for (const auto& [name, setting] : cell.values) {
    if (name == "steps" || name.starts_with("output.") || name.starts_with("checkpoint.")) continue;
    if (name.starts_with("observe.") && is_recording(cell, name)) continue;
    if (setting.value == defaults.at(name).value) continue;
    const std::string value = content_of(*setting.key, setting.value);
    const bool is_path = setting.key->kind == Key::Kind::file;
    text += fmt::format("\n{}={}", name, value.substr(is_path ? value.rfind('/') + 1 : 0));
  }
  for (const auto& [key, points] : cell.schedule.as_text())
    text += fmt::format("\nschedule.{}={}", key, points);
  return hash_of(text);
}

}  // namespace

Shard Shard::parse(const std::string& text) {
  Shard shard = {0, 0};
  const char* end = text.data() + text.size();
  const auto index = std::from_chars(text.data(), end, shard.index);
  const bool whole = index.ec == std::errc() && *index.ptr == '/' &&
                     std::from_chars(index.ptr + 1, end, shard.count).ptr == end;
  if (!whole || shard.count == 0 || shard.count > 1'000'000 || shard.index > shard.count) {
    throw InputError(
        fmt::format("--shard: must be I/N, with I from 0 to N - 1 or from 1 to N, and N up to a "
                    "million; not {}",
                    in_quotes(text)));
  }
  return {shard.index % shard.count, shard.count};
}

std::vector<double> RunResult::as_numbers() const {
  std::vector<double> numbers = {failed ? 1.0 : 0.0, static_cast<double>(steps)};
  numbers.insert(numbers.end(), outcomes.begin(), outcomes.end());
  return numbers;
}

RunResult RunResult::from_numbers(std::span<const double> numbers) {
  return {numbers[0] != 0,
          static_cast<std::uint64_t>(numbers[1]),
          {numbers.begin() + 2, numbers.end()}};
}

Plan::Plan(Config config, Shard shard)
    : config_(std::move(config)), base_(config_.settings()), shard_(shard) {
  const SweepTable sweep = std::exchange(base_.sweep, {});
  if (!sweep.present)
    throw InputError(base_.source + ": there is no [sweep]; set sweep.replicates or [sweep.axes]");
  double cells = 1;
  for (const auto& group : sweep.groups()) cells *= static_cast<double>(group[0].values.size());
  const double runs = cells * static_cast<double>(sweep.replicates);
  if (cells > kMostCells || runs > kMostRuns) {
    throw InputError(fmt::format(
        "{}: sweep: {:.0f} cells and {:.0f} runs are too many; the limits are {:.0f} and {:.0f}",
        base_.source, cells, runs, kMostCells, kMostRuns));
  }

  for (const Axis& axis : axes()) {
    if (base_.schedule.courses.contains(axis.key->name))
      throw InputError(fmt::format("{}: {} has a schedule, so it cannot be an axis", axis.origin,
                                   axis.key->name));
  }

  const Settings defaults = default_settings(*base_.model);
  std::string why_skipped;
  for (std::uint64_t cell = 0; cell < static_cast<std::uint64_t>(cells); ++cell) {
    read_start_of(cell);
    const Config cell_config(settings_of(cell));
    first_seeds_.push_back(first_seed_of(cell_config.settings(), defaults));
    try {
      std::unique_ptr<Scenario> scenario = make_scenario(cell_config);
      cells_.push_back(cell);
      make_room_for(Observer::blank_findings(*scenario, Observer::For::a_study));
      watches_runs_ |= scenario->measure_plan().every > 0 || scenario->measure_plan().has_more() ||
                       !base_.schedule.courses.empty();
      if (!largest_ || scenario->engine_bytes() > largest_->engine_bytes())
        largest_ = std::move(scenario);
    } catch (const EmptyCell& skip) {
      ++skipped_;
      why_skipped = skip.what();
    }
  }
  if (cells_.empty()) throw InputError(why_skipped + "; that leaves the sweep no cell to run");
  if (static_cast<double>(cells_.size() * (width() - outcomes_.size())) > kMostPoints) {
    throw InputError(
        fmt::format("{}: sweep: the cells' curves have too many points; the limit is {:.0f}",
                    base_.source, kMostPoints));
  }
  if (!sweep.search.empty()) plan_searches();
}

void Plan::make_room_for(const Findings& findings) {
  for (const Measure& outcome : findings.measures) {
    if (std::ranges::count(outcomes_, outcome.name, &Measure::name) == 0)
      outcomes_.push_back(outcome);
  }
  for (const Curve& curve : findings.curves) {
    const auto known = std::ranges::find(curves_, curve.name, &Curve::name);
    if (known == curves_.end()) {
      curves_.push_back(curve);
    } else if (known->values.size() < curve.values.size()) {
      *known = curve;
    }
  }
}

std::size_t Plan::width() const {
  std::size_t numbers = outcomes_.size();
  for (const Curve& curve : curves_) numbers += curve.values.size();
  return numbers;
}

void Plan::read_start_of(std::uint64_t cell) {
  starts_.emplace_back();
  const Config config(settings_of(cell));
  const std::optional<StartRequest> request = start_request(config);
  if (!request) return;
  const auto reads_alike = [&](std::uint64_t other) {
    return starts_[other]->request() == *request;
  };
  const auto earlier = std::find_if(cells_by_start_.rbegin(), cells_by_start_.rend(), reads_alike);
  if (earlier != cells_by_start_.rend()) {
    starts_[cell] = starts_[*earlier];
    return;
  }
  starts_[cell] = with_start(config).settings().start;
  cells_by_start_.push_back(cell);
  const std::string comment = start_comment(*starts_[cell]);
  if (!start_comments_.ends_with(comment)) start_comments_ += comment;

  const auto count = static_cast<std::int64_t>(starts_[cell]->facts().flock);
  for (const Axis& axis : axes()) {
    const bool agrees = axis.values.size() == 1 && axis.values[0] == Value(count);
    if (axis.key->name != "agents.count" || agrees) continue;
    throw InputError(
        fmt::format("{}: agents.count cannot be an axis, since agents.file fixes the count at {}",
                    axis.origin, count));
  }
}

std::size_t Plan::searched_axis() const {
  const auto is_searched = [&](const Axis& axis) {
    return axis.key->name == config_.settings().sweep.search;
  };
  return std::find_if(axes().begin(), axes().end(), is_searched) - axes().begin();
}

void Plan::plan_searches() {
  const SweepTable& sweep = config_.settings().sweep;
  const auto refuse = [&](std::string_view cause) {
    throw InputError(fmt::format("{}: sweep.search: {}", sweep.search_origin, cause));
  };
  const std::size_t searched = searched_axis();
  if (searched == axes().size()) refuse(in_quotes(sweep.search) + " is not an axis of the sweep");
  if (axes()[searched].follows || (searched + 1 < axes().size() && axes()[searched + 1].follows))
    refuse(in_quotes(sweep.search) + " moves with another key, and a search is along one");
  if (!can(config_, Capability::success)) refuse("this model has no success to search by");
  if (shard_.count > 1)
    refuse("each run depends on those before, so --shard cannot split it; ranks can");

  std::map<std::vector<std::size_t>, Searches::Line> by_other_axes;
  for (const std::uint64_t cell : cells_) {
    std::vector<std::size_t> at = coordinates(cell);
    const Value& value = axes()[searched].values[std::exchange(at[searched], 0)];
    const auto* whole = std::get_if<std::int64_t>(&value);
    const double number = whole != nullptr                        ? static_cast<double>(*whole)
                          : std::holds_alternative<double>(value) ? std::get<double>(value)
                                                                  : std::nan("");
    Searches::Line& line = by_other_axes[at];
    if (!(number > (line.values.empty() ? -kInfinity : line.values.back())))
      refuse("the axis must be rising numbers");
    line.cells.push_back(cell);
    line.values.push_back(number);
  }
  if (by_other_axes.size() * sweep.search_runs > 1'000'000)
    refuse("the limit is a million runs over all lines");
  std::vector<Searches::Line> lines;
  for (auto& entry : by_other_axes) lines.push_back(std::move(entry.second));
  searches_ = std::make_unique<Searches>(std::move(lines), sweep.search_rate, sweep.search_runs);
}

std::string Plan::to_toml() const {
  return config_.to_toml() + config_.settings().sweep.to_toml() + start_comments_;
}

std::uint64_t Plan::runs_of(Shard shard) const {
  if (searches_) return searches_->runs();
  return (cells_.size() * config_.settings().sweep.replicates + shard.count - 1 - shard.index) /
         shard.count;
}

PlannedRun Plan::run_of(Shard shard, std::uint64_t row) const {
  if (searches_) return searches_->planned().at(row);
  const std::uint64_t number = row * shard.count + shard.index;
  const std::uint64_t replicates = config_.settings().sweep.replicates;
  return {cells_[number / replicates], number % replicates};
}

std::vector<std::size_t> Plan::coordinates(std::uint64_t cell) const {
  std::vector<std::size_t> at(axes().size());
  for (std::size_t k = at.size(); k-- > 0;) {
    at[k] = cell % axes()[k].values.size();
    if (!axes()[k].follows) cell /= axes()[k].values.size();
  }
  return at;
}

std::optional<std::uint64_t> Plan::row_of(PlannedRun run) const {
  const std::uint64_t replicates = config_.settings().sweep.replicates;
  const auto found = std::ranges::lower_bound(cells_, run.cell);
  if (found == cells_.end() || *found != run.cell || run.replicate >= replicates)
    return std::nullopt;
  return (found - cells_.begin()) * replicates + run.replicate;
}

Settings Plan::settings_of(std::uint64_t cell) const {
  Settings settings = base_;
  settings.start = starts_[cell];
  const std::vector<std::size_t> at = coordinates(cell);
  for (std::size_t k = 0; k < at.size(); ++k) {
    const Axis& axis = axes()[k];
    settings.values[axis.key->name] = {axis.key, axis.values[at[k]], axis.origin};
  }
  return settings;
}

// An odd step makes a cell's replicates all differ. Seeds of 49 bits have at most 15 digits, which
// a spreadsheet keeps.
std::uint64_t Plan::seed_of(PlannedRun run) const {
  return (first_seeds_[run.cell] + run.replicate * 0x9e3779b97f4a7c15U) % (std::uint64_t{1} << 49U);
}

Config Plan::config_of(PlannedRun run) const {
  Settings settings = settings_of(run.cell);
  Setting& seed = settings.values["seed"];
  seed = {seed.key, static_cast<std::int64_t>(seed_of(run)), kSetBySweep};
  return Config(std::move(settings));
}

std::string Plan::replay_arguments(PlannedRun run) const {
  std::string text;
  const std::vector<std::size_t> at = coordinates(run.cell);
  for (std::size_t k = 0; k < at.size(); ++k) {
    const Axis& axis = axes()[k];
    if (axis.key->name != "seed")
      text +=
          fmt::format("{}={}, ", axis.key->name, detail::to_toml(*axis.key, axis.values[at[k]]));
  }
  return fmt::format("{}seed={}", text, seed_of(run));
}

RunResult Plan::failure() const { return {true, 0, std::vector(width(), std::nan(""))}; }

RunResult Plan::result_of(std::uint64_t steps, const Findings& findings) const {
  RunResult result = {false, steps, failure().outcomes};
  for (const Measure& outcome : findings.measures) {
    const auto known = std::ranges::find(outcomes_, outcome.name, &Measure::name);
    if (known != outcomes_.end()) result.outcomes[known - outcomes_.begin()] = outcome.value;
  }
  double* points = result.outcomes.data() + outcomes_.size();
  for (const Curve& room : curves_) {
    const auto curve = std::ranges::find(findings.curves, room.name, &Curve::name);
    if (curve != findings.curves.end()) std::ranges::copy(curve->values, points);
    points += room.values.size();
  }
  return result;
}

Findings Plan::findings_in(const RunResult& result) const {
  Findings findings = {outcomes_, curves_};
  auto number = result.outcomes.begin();
  for (Measure& outcome : findings.measures) outcome.value = *number++;
  for (Curve& curve : findings.curves) {
    for (double& point : curve.values) point = *number++;
  }
  return findings;
}

}  // namespace kelpie::detail
