#include "io/run_writer.hpp"

#include <pwd.h>
#include <unistd.h>

#include <algorithm>

#include "io/property_names.hpp"
#include "io/stored_file.hpp"

namespace kelpie::detail {
namespace {

enum SeriesIndex { kStep, kTime, kEdges, kObservables };

constexpr const char* kStepPath = "/particles/agents/position/step";
constexpr const char* kPopulationsPath = "/populations";
constexpr const char* kTimePath = "/particles/agents/position/time";

void write_h5md_group(hid_t file) {
  h5::set_attribute(h5::create_group(file, "/h5md"), "version", std::vector{1, 1});
  const passwd* user = getpwuid(getuid());
  h5::set_attribute(h5::create_group(file, "/h5md/author"), "name",
                    std::vector<std::string>{user != nullptr ? user->pw_name : "unknown"});
  const h5::Handle creator = h5::create_group(file, "/h5md/creator");
  h5::set_attribute(creator, "name", std::vector<std::string>{"Kelpie"});
  h5::set_attribute(creator, "version", std::vector<std::string>{KELPIE_VERSION});
}

}  // namespace

RunWriter::RunWriter(const std::filesystem::path& path, RunLayout layout)
    : layout_(std::move(layout)), file_(h5::create_file(path)) {
  write_h5md_group(file_);
  write_parameters(file_, "run", layout_.config, layout_.format_version());
  if (!layout_.population_changes) write_species();
  if (layout_.sampled) h5::write_all(file_, "/parameters/sampled", std::vector<std::int32_t>{1});
  if (!layout_.ids.empty())
    h5::write_all(file_, "/particles/agents/id",
                  std::vector<std::int32_t>(layout_.ids.begin(), layout_.ids.end()));

  const auto axes = static_cast<hsize_t>(layout_.space.dimensions);
  const h5::Handle box = h5::create_group(file_, "/particles/agents/box");
  h5::set_attribute(box, "dimension", std::vector{layout_.space.dimensions});
  std::vector<std::string> boundary(axes);
  for (int d = 0; d < layout_.space.dimensions; ++d)
    boundary[d] = layout_.space.wraps(d) ? "periodic" : "none";
  h5::set_attribute(box, "boundary", boundary);

  series_.emplace_back(file_, kStepPath, H5T_NATIVE_INT64, h5::Shape{}, layout_.expected_frames);
  series_.emplace_back(file_, kTimePath, H5T_NATIVE_DOUBLE, h5::Shape{}, layout_.expected_frames);
  paths_ = {kStepPath, kTimePath};
  add_element("/particles/agents/box/edges", H5T_NATIVE_FLOAT, {axes, axes});
  for (const std::string& name : layout_.observables) {
    add_element("/observables/" + name, H5T_NATIVE_DOUBLE, {});
  }
  for (const std::string& name : layout_.fields)
    add_element("/fields/" + name, H5T_NATIVE_FLOAT, layout_.field_cells);
  if (layout_.format_version() > 1)
    add_element(kPopulationsPath, H5T_NATIVE_INT64, {layout_.counts.size()});
  first_column_ = series_.size();
  add_column("position", false, axes);
  if (layout_.velocities) add_column("velocity", false, axes);
  if (layout_.images) add_column("image", true, axes);
  for (const std::string& name : layout_.properties) add_column(group_of_property(name), false, 0);
  if (layout_.population_changes) {
    for (const char* name : {"id", "species"}) add_column(name, true, 0);
  }
  if (layout_.walls.empty()) return;
  h5::Handle walls = h5::create_dataset(file_, "/walls", H5T_NATIVE_UINT8, layout_.field_cells);
  h5::write_rows(walls, H5T_NATIVE_UINT8, 0, layout_.field_cells[0], layout_.walls.data());
  walls.close();
}

void RunWriter::link_moments(const std::string& path) {
  if (h5::exists(file_, path + "/step")) return;
  h5::link(file_, kStepPath, path + "/step");
  h5::link(file_, kTimePath, path + "/time");
}

void RunWriter::add_element(const std::string& path, hid_t type, const h5::Shape& row) {
  series_.emplace_back(file_, path + "/value", type, row, layout_.expected_frames,
                       layout_.compression);
  paths_.push_back(path + "/value");
  link_moments(path);
}

void RunWriter::add_column(const std::string& name, bool integers, hsize_t axes) {
  const std::string path = "/particles/agents/" + name;
  const hsize_t agents = total_of(layout_.counts);
  columns_.emplace_back(integers, std::max<hsize_t>(axes, 1));
  if (!layout_.population_changes)
    return add_element(path, integers ? H5T_NATIVE_INT32 : H5T_NATIVE_FLOAT,
                       axes > 0 ? h5::Shape{agents, axes} : h5::Shape{agents});
  // A part-filled chunk takes as much room as a full one, but a run's few agents may become many.
  const hsize_t chunk = layout_.usual_agents ? std::max<hsize_t>(*layout_.usual_agents / 4 + 1, 16)
                                             : std::max<hsize_t>(agents / 4 + 1, 256);
  ragged_.emplace_back(path + "/value", h5::RaggedSeries(file_, path + "/value", integers, axes,
                                                         chunk, layout_.compression));
  link_moments(path);
}

void RunWriter::write_species() {
  const hsize_t agents = total_of(layout_.counts);
  const hsize_t chunk = std::clamp<hsize_t>(agents, 1, 1U << 18U);
  h5::Handle species = h5::create_dataset(file_, "/particles/agents/species", H5T_NATIVE_INT32,
                                          {agents}, {chunk}, 1);
  // The flock's zeros are the fill value, and take no room.
  std::vector<std::int32_t> others;
  for (int s = 1; s < std::ssize(layout_.counts); ++s)
    others.insert(others.end(), layout_.counts[s], s);
  h5::write_rows(species, H5T_NATIVE_INT32, layout_.counts[0], others.size(), others.data());
  species.close();
}

void RunWriter::begin_frame(const State& state, double time,
                            const std::vector<Measure>& observables) {
  const std::size_t axes = layout_.space.dimensions;
  float edges[9] = {};
  for (std::size_t d = 0; d < axes; ++d) edges[d * (axes + 1)] = layout_.space.size[d];
  series_[kStep].append(&state.step);
  series_[kTime].append(&time);
  series_[kEdges].append(edges);
  std::size_t next = kObservables;
  for (const Measure& measure : observables) series_[next++].append(&measure.value);
  for (const std::vector<float>& field : state.fields) series_[next++].append(field.data());
  if (layout_.format_version() > 1) series_[next++].append(counts_of(state).data());
  if (layout_.population_changes) return write_who_is_there(state);
  for (; state.agents() == 0 && next < series_.size(); ++next)
    series_[next].append_part(nullptr, 0);
}

void RunWriter::write_who_is_there(const State& state) {
  std::vector<std::int32_t> species;
  const Counts counts = counts_of(state);
  for (int s = 0; s < std::ssize(counts); ++s) species.insert(species.end(), counts[s], s);
  ragged_[ragged_.size() - 2].second.append(state.id.data(), state.agents());
  ragged_.back().second.append(species.data(), state.agents());
}

void RunWriter::add_to_column(std::size_t column, std::span<const float> numbers) {
  const auto [integers, each] = columns_[column];
  std::vector<std::int32_t> whole;
  if (integers) whole.assign(numbers.begin(), numbers.end());
  const void* values = integers ? static_cast<const void*>(whole.data()) : numbers.data();
  if (layout_.population_changes)
    return ragged_[column].second.append(values, numbers.size() / each);
  series_[first_column_ + column].append_part(values, numbers.size() / each);
}

void RunWriter::copy_frames(hid_t from, std::size_t first, std::size_t count) {
  for (std::size_t k = 0; k < series_.size(); ++k) {
    series_[k].append_from(h5::open_dataset(from, as_stored_in(from, paths_[k])), first, count);
  }
  if (ragged_.empty()) return;
  const std::size_t species = layout_.counts.size();
  const auto alive =
      h5::read_rows<std::uint64_t>(from, std::string(kPopulationsPath) + "/value", first, count);
  for (auto& [path, series] : ragged_) {
    const h5::Handle dataset = h5::open_dataset(from, as_stored_in(from, path));
    for (std::size_t k = 0; k < count; ++k) {
      const std::uint64_t* counts = &alive.at(k * species);
      series.append_from(dataset, first + k, std::reduce(counts, counts + species));
    }
  }
}

void RunWriter::close() {
  for (h5::Series& series : series_) series.close();
  for (auto& column : ragged_) column.second.close();
  file_.close();
}

}  // namespace kelpie::detail
