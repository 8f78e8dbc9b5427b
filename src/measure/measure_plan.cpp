#include "measure/measure_plan.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <numbers>

#include "base/text.hpp"
#include "config/settings.hpp"
#include "kernels/common/measure/neighbourhoods.hpp"

namespace kelpie::detail {
namespace {

constexpr std::array kQuantities = {"nearest_distance",   "neighbours",
                                    "clusters",           "largest_cluster",
                                    "local_density",      "local_polarisation",
                                    "pair_distribution",  "velocity_correlation",
                                    "correlation_length", "mean_squared_displacement",
                                    "cohesion",           "elongation"};

}  // namespace

std::string name_of(Quantity quantity) { return kQuantities.at(static_cast<int>(quantity)); }

std::vector<Key> observe_keys() {
  using enum Key::Kind;
  return {
      {"observe.every",
       integer,
       "auto",
       "Steps between measurements; 0 takes only the end. `auto` is 10 if anything is asked for, "
       "and else 0",
       0,
       1e15,
       {"auto"}},
      {"observe.after",
       integer,
       "none",
       "Measurements from this step on, or from `half` of the steps, are averaged",
       0,
       1e15,
       {"none", "half"}},
      {"observe.measures", names, "[]", "[Measures](measuring.md) besides the model's own"},
      {"observe.species", names, "flock", "Those to measure, each by itself; or `all`"},
      {"observe.radius", number, "1", "Agents this near are neighbours, and share a cluster",
       Key::kSmallest},
      {"observe.range",
       number,
       "auto",
       "Where curves against distance end; `auto` holds 2,000 agents, or as much as the box allows",
       Key::kSmallest,
       Key::kLargest,
       {"auto"}},
      {"observe.bins", integer, "50", "Points on those curves", 1, PairBins::kMost},
  };
}

const std::vector<Key>& recording_keys() {
  using enum Key::Kind;
  static const std::vector<Key> keys = [] {
    std::vector<Key> all = {
        {"output.images",
         word,
         "false",
         "Whether frames count each agent's crossings of a periodic box",
         0,
         0,
         {"false", "true"}},
        {"output.columns", names, "all",
         "What frames hold besides positions: `velocity`, properties and fields; or `all`"},
        {"output.sample",
         integer,
         "all",
         "Frames hold this many agents of each species, evenly spread over the ids",
         1,
         2e9,
         {"all"}},
        {"schedule.every", integer, "1", "Steps between the changes of a key on a slope", 1, 1e15}};
    for (const Key& key : observe_keys()) all.push_back(key);
    return all;
  }();
  return keys;
}

bool is_recording(const Settings& settings, const std::string& key) {
  return std::ranges::count(recording_keys(), key, &Key::name) > 0 && settings.is_usual(key);
}

Config recording_config(const Config& config) {
  if (config.settings().model->taken_keys.empty()) return config;
  static const KeySet usual = {"", recording_keys()};
  Settings settings = config.settings();
  for (auto& [name, setting] : default_settings(usual).values) {
    if (!settings.is_usual(name)) settings.values[name] = std::move(setting);
  }
  return Config(std::move(settings));
}

std::string plain_name(std::string_view typed) {
  std::string name = lower_case(trimmed(typed));
  std::ranges::replace_if(
      name, [](char c) { return c == ' ' || c == '-'; }, '_');
  return name;
}

void refuse_name(const Config& config, std::string_view key, const std::string& name,
                 const Names& known) {
  const std::string near = nearest_name(name, known);
  config.refuse(key, fmt::format("there is no {}; {}", in_quotes(name),
                                 near.empty() ? fmt::format("there are {}", fmt::join(known, ", "))
                                              : fmt::format("did you mean {}?", near)));
}

MeasurePlan::MeasurePlan(const Config& given, Subject measured) : subject(std::move(measured)) {
  const Config config = recording_config(given);
  choose_measures(config);
  choose_species(config);
  choose_distances(config);
  const std::string burn_in = config.word("observe.after");
  if (burn_in != "none") after = burn_in.empty() ? config.integer("observe.after") : 0;
  const bool wanted = after || has_more() || !config.settings().schedule.courses.empty();
  every = config.word("observe.every").empty() ? config.integer("observe.every") : wanted ? 10 : 0;
  if (after && every == 0)
    config.refuse("observe.after", "there is nothing to average while observe.every is 0");
  if (burn_in == "half") after = subject.steps / 2 / every * every;
}

void MeasurePlan::choose_measures(const Config& config) {
  Names known(kQuantities.begin(), kQuantities.end());
  for (const std::string& property : subject.properties) known.push_back(property + "_mean");
  // These are measured anyway.
  known.insert(known.end(), {"polarisation", "angular_momentum", "gyration_radius", "mean_speed"});
  known.insert(known.end(), subject.own_measures.begin(), subject.own_measures.end());
  for (const std::string& typed : std::get<Names>(config.settings().at("observe.measures").value)) {
    const std::string name = plain_name(typed);
    auto found = std::ranges::find(known, name);
    if (found == known.end()) found = std::ranges::find(known, name + "_mean");
    if (found == known.end()) {
      // Those are a rule's own notes.
      std::erase_if(known, [](const std::string& one) { return one.starts_with('_'); });
      refuse_name(config, "observe.measures", name, known);
    }
    const std::size_t index = found - known.begin();
    if (index < kQuantities.size()) {
      quantities.insert(static_cast<Quantity>(index));
    } else if (index - kQuantities.size() < subject.properties.size()) {
      properties.insert(index - kQuantities.size());
    }
  }
}

void MeasurePlan::choose_species(const Config& config) {
  for (const std::string& typed : std::get<Names>(config.settings().at("observe.species").value)) {
    const std::string name = plain_name(typed);
    const std::size_t index = std::ranges::find(subject.species, name) - subject.species.begin();
    if (index < subject.species.size()) {
      species.insert(index);
      continue;
    }
    if (name != "all") refuse_name(config, "observe.species", name, subject.species);
    for (std::size_t s = 0; s < subject.species.size(); ++s) species.insert(s);
  }
  if (species.empty()) config.refuse("observe.species", "names none; the usual one is flock");
}

void MeasurePlan::choose_distances(const Config& config) {
  const Space& space = subject.space;
  float half_box = kInfinity;
  for (int d = 0; d < space.dimensions; ++d) {
    if (space.wraps(d)) half_box = std::min(half_box, space.size[d] / 2);
  }
  const auto within_box = [&](const char* key) {
    const auto distance = static_cast<float>(config.number(key));
    if (distance <= half_box) return distance;
    config.refuse(key, fmt::format("is {}, but in a periodic box it can be at most half the "
                                   "shortest edge, {}",
                                   distance, half_box));
  };
  if (needs_radius()) radius = within_box("observe.radius");
  if (!needs_pairs()) return;
  bins = static_cast<int>(config.integer("observe.bins"));
  if (config.word("observe.range").empty()) {
    range = within_box("observe.range");
    return;
  }
  // Halving finds the same root on every machine, which pow need not.
  const double room = 2000 * volume() / std::max(1.0, static_cast<double>(subject.counts[0]));
  double low = 0;
  double high = norm(point_at(space.size, space.dimensions));
  for (int turn = 0; turn < 60; ++turn)
    (volume_within((low + high) / 2) < room ? low : high) = (low + high) / 2;
  range = std::min(static_cast<float>(high), half_box);
}

bool MeasurePlan::asks(std::initializer_list<Quantity> any) const {
  return std::ranges::any_of(any, [&](Quantity one) { return quantities.contains(one); });
}

bool MeasurePlan::has_more() const {
  return !quantities.empty() || !properties.empty() || !subject.own_measures.empty() ||
         *species.rbegin() > 0;
}

bool MeasurePlan::needs_radius() const {
  using enum Quantity;
  return asks({neighbours, clusters, largest_cluster, local_density, local_polarisation});
}

bool MeasurePlan::needs_pairs() const {
  using enum Quantity;
  return asks({pair_distribution, velocity_correlation, correlation_length});
}

double MeasurePlan::volume() const {
  const Space& space = subject.space;
  return std::accumulate(space.size, space.size + space.dimensions, 1.0, std::multiplies());
}

double MeasurePlan::volume_within(double distance) const {
  const double disc = std::numbers::pi * distance * distance;
  return subject.space.dimensions == 2 ? disc : 4 * disc * distance / 3;
}

}  // namespace kelpie::detail
