#include "viewing.hpp"

#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "arrays.hpp"
#include "io/stored_file.hpp"
#include "models/catalogue/load_config.hpp"
#include "models/common/model.hpp"
#include "run/live_run.hpp"

namespace kelpie::detail {
namespace {

namespace nb = nanobind;
using Numbers = std::vector<double>;
using WithoutGil = nb::call_guard<nb::gil_scoped_release>;

nb::dict look_of(const Config& config) {
  const Look look = model_of(config).look(config);
  std::vector<Numbers> obstacles;
  std::vector<Numbers> fences;
  for (const auto& [centre, radius] : look.obstacles)
    obstacles.push_back({centre[0], centre[1], centre[2], radius});
  for (const auto& [from, to, width] : look.fences)
    fences.push_back({from[0], from[1], to[0], to[1], width});
  nb::dict told;
  told["marks"] = std::array{"arrows", "dots", "cells"}.at(static_cast<std::size_t>(look.marks));
  told["periodic"] = std::vector<int>(look.wraps.begin(), look.wraps.end());
  told["box"] = told["goal"] = nb::none();
  if (look.corners) {
    const auto& [low, high] = *look.corners;
    told["box"] = std::vector<Numbers>{{low[0], low[1], low[2]}, {high[0], high[1], high[2]}};
  }
  if (look.goal_radius) told["goal"] = Numbers{look.goal[0], look.goal[1], *look.goal_radius};
  told["ground"] = look.ground;
  told["obstacles"] = obstacles;
  told["fences"] = fences;
  told["rocks"] = column_of(look.rocks);
  told["steered"] = can(config, Capability::steering);
  told["species"] = species_names(model_of(config));
  return told;
}

nb::dict look_in(const std::string& path) {
  const std::string text = StoredFile(path).config();
  const std::optional<Config> known = known_config_from(text);
  nb::dict look = look_of(known ? *known : space_config_from(text));
  if (!known) look["species"] = Names{"flock", "outsiders"};
  return look;
}

nb::list keys_of_config(const Config& config) {
  using enum Key::Kind;
  const Settings& settings = config.settings();
  nb::list keys;
  for (const Key& key : settings.model->keys) {
    if (key.kind == file || key.kind == names || key.kind == array) continue;
    nb::dict told;
    told["name"] = key.name;
    told["help"] = key.help;
    told["value"] = to_toml(key, settings.at(key.name).value);
    told["least"] = key.least;
    told["most"] = key.most;
    told["words"] = key.words;
    told["whole"] = key.kind == integer;
    told["choice"] =
        key.kind == word || (key.kind == word_per_axis && !config.word(key.name).empty());
    told["changes"] = why_fixed(key).empty();
    told["scheduled"] = settings.schedule.courses.contains(key.name);
    keys.append(told);
  }
  return keys;
}

/// The arrays are the run's own, and hold until it is next read or changed.
nb::dict frame_of(LiveRun& run) {
  const State* state = nullptr;
  std::vector<std::pair<std::string, double>> measures;
  {
    const nb::gil_scoped_release released;
    state = &run.read();
    for (const Measure& measure : run.measures())
      measures.emplace_back(measure.name, measure.value);
  }
  const auto view = []<class T>(const std::vector<T>& values) {
    return nb::ndarray<nb::numpy, const T>(values.data(), {values.size()})
        .cast(nb::rv_policy::reference);
  };
  const kelpie::Parts& parts = run.scenario().parts();
  const nb::dict properties;
  const nb::dict fields;
  for (std::size_t k = 0; k < run.scenario().shown_properties(); ++k)
    properties[parts.properties[k].name.c_str()] = view(state->properties[k]);
  for (std::size_t k = 0; k < parts.fields.size(); ++k)
    fields[parts.fields[k].name.c_str()] = view(state->fields[k]);
  nb::dict frame;
  frame["position"] = view(state->position);
  frame["velocity"] = view(state->velocity);
  frame["ids"] = view(state->id);
  frame["counts"] = counts_of(*state);
  frame["properties"] = properties;
  frame["fields"] = fields;
  frame["measures"] = measures;
  return frame;
}

nb::dict facts_of(const LiveRun& run) {
  const Scenario& scenario = run.scenario();
  const FieldGrid& grid = scenario.fields().grid();
  const int axes = scenario.parts().fields.empty() ? 0 : grid.dimensions;
  std::vector<std::string> warnings = scenario.warnings();
  if (!run.backend().warning.empty()) warnings.push_back(run.backend().warning);
  nb::dict facts;
  facts["look"] = look_of(scenario.config());
  facts["dimensions"] = scenario.space().dimensions;
  facts["size"] = Numbers(scenario.space().size, scenario.space().size + 2);
  facts["cells"] = std::vector<std::size_t>(grid.cells, grid.cells + axes);
  facts["walls"] = column_of(axes > 0 ? scenario.fields().walls() : std::vector<std::uint8_t>());
  facts["warnings"] = warnings;
  return facts;
}

}  // namespace

void define_viewing(nb::module_& module) {
  nb::class_<LiveRun>(module, "LiveRun")
      .def(
          "__init__",
          [](LiveRun* self, const Config& config, const std::string& backend, int threads) {
            new (self) LiveRun(config, {backend, threads});
          },
          WithoutGil())
      .def("go_on_as", &LiveRun::go_on_as, WithoutGil())
      .def(
          "advance", [](LiveRun& run, std::uint64_t steps) { run.engine().advance(steps); },
          WithoutGil())
      .def("take_state_of",
           [](LiveRun& run, const Simulation& other) { run.engine().load(other.state()); })
      .def("step", [](LiveRun& run) { return run.engine().step(); })
      .def("finished", [](LiveRun& run) { return run.engine().finished(); })
      .def("succeeded", [](LiveRun& run) { return run.engine().ending() == Ending::success; })
      .def("frame", frame_of)
      .def("facts", facts_of);
  module.def("look_in", look_in);
  module.def("keys_of", keys_of_config);
  module.def("without_images", without_images);
  module.def("changed", [](Config config, const std::string& key, const std::string& value) {
    return config.set(key, value);
  });
}

}  // namespace kelpie::detail
