#include "run/archive/import.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "io/run_writer.hpp"
#include "io/table.hpp"
#include "kernels/cpu/measure/measure_kernels.hpp"
#include "models/catalogue/load_config.hpp"
#include "models/common/common_keys.hpp"
#include "models/common/parts.hpp"
#include "models/common/start.hpp"
#include "start/tracks.hpp"

namespace kelpie::detail {
namespace {

using Sightings = std::span<const Tracks::Sighting>;

TracksRequest request_of(const Config& config, const Names& paths) {
  const auto names = [&](const char* key) {
    return std::get<Names>(config.settings().at(key).value);
  };
  TracksRequest request = {{paths.at(0), 2},
                           config.word("space.dimensions") == "auto",
                           names("tracks.where"),
                           static_cast<std::size_t>(config.integer("tracks.velocity_frames"))};
  StartRequest& table = request.table;
  read_table_keys(config, table);
  request.paths = paths;
  request.unwraps = config.word("output.images") == "true";
  request.takes_any_box =
      config.settings().given("space.boundary") && config.word("space.boundary") == "open";
  if (config.word("tracks.degrees") != "auto")
    request.in_degrees = config.word("tracks.degrees") == "true";
  table.projects_degrees = request.in_degrees.value_or(true);
  if (config.word("tracks.map_centre") != "auto") {
    const auto* centre =
        std::get_if<std::vector<double>>(&config.settings().at("tracks.map_centre").value);
    if (centre == nullptr || centre->size() != 2 || std::abs((*centre)[1]) > 90)
      config.refuse("tracks.map_centre", "must be [longitude, latitude]");
    request.map_centre = {(*centre)[0], (*centre)[1]};
  }
  if (!request.finds_dimensions)
    table.dimensions = static_cast<int>(config.integer("space.dimensions"));
  if (request.finds_dimensions && !table.columns.empty() && table.columns.size() % 3 == 0)
    table.dimensions = 3;
  table.heading = "none";
  Parts parts;
  for (const std::string& name : names("tracks.properties")) {
    table.properties.push_back(name);
    parts.properties.push_back({plain_name(name)});
  }
  try {
    part_keys(parts, {.properties = static_cast<int>(parts.properties.size())});
  } catch (const InputError& error) {
    config.refuse("tracks.properties", error.what());
  }
  const Space space = {3, boundaries_of(config, request.finds_dimensions ? 0 : table.dimensions)};
  if (!space.wraps_at_all()) return request;
  if (config.word("space.size") == "auto") config.refuse("space.size", "a periodic box needs one");
  const Value& size = config.settings().at("space.size").value;
  const auto* each = std::get_if<std::vector<double>>(&size);
  for (std::size_t d = 0; d < (each != nullptr ? each->size() : 3); ++d)
    table.period[d] = !space.wraps(static_cast<int>(d)) ? 0
                      : each != nullptr                 ? (*each)[d]
                                                        : config.number("space.size");
  return request;
}

/// Gives each `auto` its value.
Config settled(Config config, Tracks& tracks) {
  const std::size_t axes = tracks.dimensions;
  const bool wraps = std::any_of(tracks.period.data(), tracks.period.data() + axes,
                                 [](double period) { return period > 0; });
  std::vector<double> size;
  std::vector<double> centre;
  Names boundary;
  bool far_out = false;
  for (std::size_t d = 0; d < axes; ++d) {
    const auto [low, high] = std::ranges::minmax(
        tracks.sightings, {}, [d](const Tracks::Sighting& one) { return one.position[d]; });
    const double extent = high.position[d] - low.position[d];
    size.push_back(tracks.period[d] > 0 ? tracks.period[d] : extent > Key::kSmallest ? extent : 1);
    boundary.emplace_back(tracks.period[d] > 0 ? "periodic" : "open");
    centre.push_back(std::round((low.position[d] + high.position[d]) / 2));
    far_out |= std::abs(centre.back()) > 100 * size.back();
  }
  config.set("space.dimensions", std::to_string(axes)).set("space.boundary", to_toml({}, boundary));
  if (config.word("space.size") == "auto" || wraps) config.set("space.size", to_toml({}, size));
  if (tracks.map_centre)
    config.set("tracks.map_centre",
               to_toml({}, std::vector(tracks.map_centre->begin(), tracks.map_centre->end())));
  if (config.word("output.images") == "auto" || !wraps)
    config.set("output.images", wraps && tracks.is_unwrapped ? "true" : "false");
  if (config.word("tracks.origin") != "auto") return config;
  if (!far_out || wraps || tracks.map_centre) return config.set("tracks.origin", "0");
  tracks.remarks.note(fmt::format("measured from ({}), since 32-bit floats would lose digits",
                                  fmt::join(centre, ", ")));
  return config.set("tracks.origin", to_toml({}, centre));
}

std::vector<Sightings> frames_of(const Tracks& tracks) {
  std::vector<Sightings> frames;
  const std::vector<Tracks::Sighting>& all = tracks.sightings;
  for (auto first = all.begin(); first != all.end(); first += std::ssize(frames.back())) {
    frames.emplace_back(first, std::ranges::upper_bound(first, all.end(), first->frame, {},
                                                        &Tracks::Sighting::frame));
  }
  return frames;
}

State state_of(Sightings frame, const Tracks& tracks, const RunLayout& layout,
               const std::vector<double>& origin, std::vector<float>& images) {
  images.clear();
  State state;
  state.dimensions = tracks.dimensions;
  state.properties.resize(layout.properties.size());
  Counts counts(2);
  for (const Tracks::Sighting& one : frame) {
    ++counts[tracks.animals[one.animal].species];
    if (layout.population_changes) state.id.push_back(one.animal);
    for (int d = 0; d < state.dimensions; ++d) {
      const double period = layout.space.wraps(d) ? tracks.period[d] : 0;
      double place = one.position[d] - origin[d];
      // A float would lose the digits of a path that has gone far.
      if (period > 0 && std::abs(place) > 2 * period) place = std::remainder(place, period);
      const auto x = static_cast<float>(place);
      state.position.push_back(layout.space.wraps(d) ? wrapped(x, layout.space.size[d]) : x);
      if (layout.images) {
        const double behind = tracks.unwrapped[one.row][d] - origin[d] - state.position.back();
        images.push_back(static_cast<float>(
            std::clamp(period > 0 ? std::round(behind / layout.space.size[d]) : 0, -2e9, 2e9)));
      }
      state.velocity.push_back(static_cast<float>(one.velocity[d]));
    }
    for (std::size_t k = 0; k < state.properties.size(); ++k)
      state.properties[k].push_back(tracks.properties[one.row * state.properties.size() + k]);
  }
  set_counts(state, counts);
  return state;
}

void write_animals(hid_t file, const std::vector<Tracks::Animal>& animals) {
  const auto longest = [&](std::string Tracks::Animal::*text) {
    const auto length = [&](const Tracks::Animal& one) { return (one.*text).size(); };
    return std::ranges::max(animals, {}, length).*text + " ";
  };
  TableWriter table(
      file, "/animals",
      {{"name", longest(&Tracks::Animal::name)}, {"kind", longest(&Tracks::Animal::kind)}},
      animals.size());
  for (const Tracks::Animal& animal : animals) table.append({animal.name, animal.kind});
  table.close();
}

void write_run(const std::filesystem::path& path, const Config& config, const Tracks& tracks,
               const std::vector<Sightings>& frames) {
  RunLayout layout = {config.to_toml(), {tracks.dimensions}, Counts(2), {}, frames.size()};
  layout.space.boundary = boundaries_of(config, tracks.dimensions);
  std::ranges::copy(config.per_axis("space.size"), layout.space.size);
  for (const Tracks::Animal& animal : tracks.animals) ++layout.counts[animal.species];
  layout.population_changes = tracks.sightings.size() < frames.size() * tracks.animals.size();
  layout.needs_version_3 = true;
  layout.usual_agents = tracks.sightings.size() / frames.size();
  layout.images = config.word("output.images") == "true";
  for (const std::string& name : std::get<Names>(config.settings().at("tracks.properties").value))
    layout.properties.push_back(plain_name(name));
  const std::unique_ptr<MeasureKernels> kernels = cpu_measure_kernels(layout.space, {});
  const auto observables = [&](const State& state) {
    return Snapshot(state, *kernels).observables(0);
  };
  for (const Measure& measure : observables({})) layout.observables.push_back(measure.name);

  RunWriter writer(path, layout);
  const std::vector<double> origin = config.per_axis("tracks.origin");
  std::vector<float> images;
  for (std::size_t k = 0; k < frames.size(); ++k) {
    State state = state_of(frames[k], tracks, layout, origin, images);
    state.step = tracks.frames_are_numbered ? static_cast<std::uint64_t>(frames[k][0].frame) : k;
    writer.begin_frame(state, std::ranges::min(frames[k], {}, &Tracks::Sighting::time).time,
                       observables(state));
    writer.add_to_column(0, state.position);
    writer.add_to_column(1, state.velocity);
    if (layout.images) writer.add_to_column(2, images);
    for (std::size_t p = 0; p < state.properties.size(); ++p)
      writer.add_to_column((layout.images ? 3 : 2) + p, state.properties[p]);
  }
  write_animals(writer.file(), tracks.animals);
  writer.close();
}

}  // namespace

const KeySet& import_keys() {
  using enum Key::Kind;
  static const KeySet keys = [] {
    std::vector<Key> own = {
        {"space.dimensions", integer, "auto", "`auto` is 3 if z varies", 2, 3, {"auto"}},
        {"space.boundary",
         word_per_axis,
         "open",
         "A dump's own periodic box comes first. One that is tilted or changes needs `open`",
         0,
         0,
         {"open", "periodic"}},
        {"space.size",
         per_axis,
         "auto",
         "Edge length of the box; `auto` is the extent of the tracks",
         Key::kSmallest,
         Key::kLargest,
         {"auto"}},
        {"tracks.where", names, "[]", "Takes only the rows that pass each `COLUMN=VALUE`"},
        {"tracks.properties", names, "[]", "Columns to keep as properties"},
        {"tracks.velocity_frames", integer, "1",
         "Velocities that the table lacks are the moves over this many frames", 1, 1e9},
        {"output.images",
         word,
         "auto",
         "Whether frames count crossings of a periodic box; `auto` if the table shows them, and "
         "`true` also by taking the shortest moves",
         0,
         0,
         {"auto", "false", "true"}},
        {"tracks.degrees",
         word,
         "auto",
         "Whether positions are a longitude and a latitude; `auto` goes by their headings",
         0,
         0,
         {"auto", "false", "true"}},
        {"tracks.map_centre",
         per_axis,
         "auto",
         "The longitude and latitude from which those are turned into metres; `auto` is their "
         "middle",
         -360,
         360,
         {"auto"}},
        {"tracks.origin",
         per_axis,
         "auto",
         "Taken from each position; `auto` is 0, or the tracks' middle if that is far out",
         -Key::kLargest,
         Key::kLargest,
         {"auto"}}};
    for (const Key& key : start_file_keys()) {
      if (key.kind == names || key.name == "agents.decimal_mark" || key.name == "agents.time_unit")
        own.push_back(key);
    }
    return KeySet{"tracks", own};
  }();
  return keys;
}

Imported import_tracks(const Names& tables, const std::vector<std::string>& overrides,
                       const std::filesystem::path& output, bool overwrite, Monitor& monitor,
                       const std::string& shown_as) {
  const Config given = command_config(import_keys(), overrides);
  if (tables.empty()) throw InputError("name a table of tracks");
  for (const std::string& table : tables) {
    if (std::error_code ignored; equivalent(output, table, ignored))
      throw InputError(table + ": is the table itself, which would be lost");
    if (h5::has_signature(table)) throw InputError(table + ": this is an HDF5 file, and no table");
  }
  check_output(output, overwrite);
  TracksRequest request = request_of(given, tables);
  request.table.shown_as = shown_as;
  const std::string table =
      tables.size() > 1 ? counted(tables.size(), "file") : request.table.name();
  Tracks tracks = read_tracks(std::move(request));
  const Config config = settled(given, tracks);
  const std::vector<Sightings> frames = frames_of(tracks);
  PendingFile file(output);
  h5::writing(output, [&] { write_run(file.path(), config, tracks, frames); });
  file.publish();

  const std::size_t places = frames.size() * tracks.animals.size();
  if (tracks.sightings.size() < places)
    tracks.remarks.note(counted(places - tracks.sightings.size(), "gap"));
  if (tracks.animals.size() > 1 && tracks.sightings.size() * 2 < frames.size() * 3)
    tracks.remarks.warn("most frames hold one animal; round the times, so that they share frames");
  monitor.start_was_read(
      fmt::format("{}: read {} in {}; {}", table, counted(tracks.animals.size(), "animal"),
                  counted(frames.size(), "frame"), fmt::join(tracks.remarks.notes, "; ")));
  for (const std::string& line : tracks.remarks.warnings)
    monitor.warn(fmt::format("{}: {}", table, line));
  return {tracks.animals.size(), frames.size()};
}

}  // namespace kelpie::detail
