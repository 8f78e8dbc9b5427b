#include "io/run_writer.hpp"

#include <pwd.h>
#include <unistd.h>

#include <algorithm>

#include "io/stored_file.hpp"

namespace kelpie::detail {
namespace {

enum SeriesIndex { kStep, kTime, kPosition, kVelocity, kEdges, kObservables };

constexpr const char* kStepPath = "/particles/agents/position/step";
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
  write_parameters(file_, "run", layout_.config);
  write_species();

  const auto axes = static_cast<hsize_t>(layout_.space.dimensions);
  const h5::Handle box = h5::create_group(file_, "/particles/agents/box");
  h5::set_attribute(box, "dimension", std::vector{layout_.space.dimensions});
  h5::set_attribute(box, "boundary",
                    std::vector<std::string>(axes, layout_.space.periodic() ? "periodic" : "none"));

  series_.emplace_back(file_, kStepPath, H5T_NATIVE_INT64, h5::Shape{}, layout_.expected_frames);
  series_.emplace_back(file_, kTimePath, H5T_NATIVE_DOUBLE, h5::Shape{}, layout_.expected_frames);
  paths_ = {kStepPath, kTimePath};
  const h5::Shape vectors = {layout_.flock + layout_.outsiders, axes};
  add_element("/particles/agents/position", H5T_NATIVE_FLOAT, vectors);
  add_element("/particles/agents/velocity", H5T_NATIVE_FLOAT, vectors);
  add_element("/particles/agents/box/edges", H5T_NATIVE_FLOAT, {axes, axes});
  for (const std::string& name : layout_.observables) {
    add_element("/observables/" + name, H5T_NATIVE_DOUBLE, {});
  }
}

void RunWriter::add_element(const std::string& path, hid_t type, const h5::Shape& row) {
  series_.emplace_back(file_, path + "/value", type, row, layout_.expected_frames,
                       layout_.compression);
  paths_.push_back(path + "/value");
  if (h5::exists(file_, path + "/step")) return;
  h5::link(file_, kStepPath, path + "/step");
  h5::link(file_, kTimePath, path + "/time");
}

void RunWriter::write_species() {
  const hsize_t agents = layout_.flock + layout_.outsiders;
  const hsize_t chunk = std::clamp<hsize_t>(agents, 1, 1U << 18U);
  h5::Handle species = h5::create_dataset(file_, "/particles/agents/species", H5T_NATIVE_INT32,
                                          {agents}, {chunk}, 1);
  // The flock's zeros are the fill value, and take no room.
  const std::vector<std::int32_t> ones(layout_.outsiders, 1);
  h5::write_rows(species, H5T_NATIVE_INT32, layout_.flock, ones.size(), ones.data());
  species.close();
}

void RunWriter::begin_frame(std::uint64_t step, const std::vector<double>& observables) {
  const double time = static_cast<double>(step) * layout_.time_step;
  const std::size_t axes = layout_.space.dimensions;
  float edges[9] = {};
  for (std::size_t d = 0; d < axes; ++d) edges[d * (axes + 1)] = layout_.space.size[d];
  series_[kStep].append(&step);
  series_[kTime].append(&time);
  series_[kEdges].append(edges);
  for (std::size_t k = 0; k < observables.size(); ++k)
    series_[kObservables + k].append(&observables[k]);
  if (layout_.flock + layout_.outsiders > 0) return;
  add_positions({});
  add_velocities({});
}

void RunWriter::add_positions(std::span<const float> numbers) {
  series_[kPosition].append_part(numbers.data(), numbers.size() / layout_.space.dimensions);
}

void RunWriter::add_velocities(std::span<const float> numbers) {
  series_[kVelocity].append_part(numbers.data(), numbers.size() / layout_.space.dimensions);
}

void RunWriter::copy_frames(hid_t from, std::size_t first, std::size_t count) {
  for (std::size_t k = 0; k < series_.size(); ++k) {
    series_[k].append_from(h5::open_dataset(from, paths_[k]), first, count);
  }
}

void RunWriter::close() {
  for (h5::Series& series : series_) series.close();
  file_.close();
}

}  // namespace kelpie::detail
