#include "io/run_reader.hpp"

#include <algorithm>
#include <cmath>

#include "base/counts.hpp"
#include "io/property_names.hpp"

namespace kelpie::detail {
namespace {

constexpr const char* kPositions = "/particles/agents/position/value";
constexpr const char* kVelocities = "/particles/agents/velocity/value";

/// Outsiders come last, so only the end of the species is read.
std::size_t count_outsiders(hid_t file, std::size_t agents) {
  std::size_t outsiders = 0;
  while (outsiders < agents) {
    const std::size_t rows = std::min<std::size_t>(agents - outsiders, 1U << 18U);
    const auto species = h5::read_rows<std::int32_t>(file, "/particles/agents/species",
                                                     agents - outsiders - rows, rows);
    outsiders += std::find(species.rbegin(), species.rend(), 0) - species.rbegin();
    if (species.front() == 0) break;
  }
  return std::min(outsiders, agents);
}

}  // namespace

RunReader::RunReader(const std::filesystem::path& path) : file_(path, "run") {
  file_.reading([&](hid_t file) {
    const h5::Shape shape = h5::shape_of(h5::open_dataset(file, kPositions));
    steps_ = h5::read_all<std::uint64_t>(file, "/particles/agents/position/step");
    if (file_.format_version() >= 3) {
      is_sampled_ = h5::exists(file, "/parameters/sampled");
      has_velocities_ = h5::exists(file, "/particles/agents/velocity");
      has_images_ = h5::exists(file, "/particles/agents/image");
    }
    if (shape.size() != 3 || shape[0] != steps_.size() || shape[2] < 2 || shape[2] > 3 ||
        (has_velocities_ && h5::shape_of(h5::open_dataset(file, kVelocities)) != shape)) {
      throw h5::Failure("its positions, velocities and steps do not match");
    }
    shape_.dimensions = static_cast<int>(shape[2]);
    if (h5::exists(file, "/observables")) observables_ = h5::members(file, "/observables");
    if (file_.format_version() == 1) {
      shape_.outsiders = count_outsiders(file, shape[1]);
      shape_.flock = shape[1] - shape_.outsiders;
      return;
    }
    populations_ = h5::read_rows<std::uint64_t>(file, "/populations/value", 0, steps_.size());
    if (populations_.size() < steps_.size() ||
        std::ranges::any_of(populations_, [&](std::uint64_t count) { return count > shape[1]; }))
      throw h5::Failure("its populations do not match its positions");
    population_changes_ = h5::exists(file, "/particles/agents/id/value");
    properties_ = h5::members(file, "/particles/agents");
    for (const char* other : {"position", "velocity", "species", "id", "box", "image"})
      std::erase(properties_, other);
    // Release 0.2 stored this note of a rule's as if it were a property.
    if (file_.config().starts_with("model = \"herders\"")) std::erase(properties_, "herder_within");
    std::ranges::transform(properties_, properties_.begin(), property_in_group);
    if (h5::exists(file, "/fields")) fields_ = h5::members(file, "/fields");
    for (const std::string& name : fields_) {
      h5::Shape cells = h5::shape_of(h5::open_dataset(file, "/fields/" + name + "/value"));
      if (cells.size() != shape[2] + 1) throw h5::Failure("its fields do not match its space");
      cells.erase(cells.begin());
      if (!field_cells_.empty() && cells != field_cells_)
        throw h5::Failure("its fields differ in shape");
      field_cells_ = cells;
    }
  });
}

State RunReader::shape(std::size_t index) const {
  State state = shape_;
  if (populations_.empty() || index >= steps_.size()) return state;
  const std::size_t species = populations_.size() / steps_.size();
  const std::uint64_t* counts = &populations_[index * species];
  set_counts(state, Counts(counts, counts + species));
  return state;
}

State RunReader::frame(std::size_t index, Portion agents) const {
  if (index >= steps_.size()) {
    throw InputError(fmt::format("{}: has {} frames, so there is no frame {}", file_.name(),
                                 steps_.size(), index));
  }
  return file_.reading([&](hid_t file) {
    State state = shape(index);
    state.step = steps_[index];
    const h5::Shape count = {1, agents.size(), static_cast<hsize_t>(state.dimensions)};
    for (const auto& [path, numbers] :
         {std::pair(kPositions, &state.position), std::pair(kVelocities, &state.velocity)}) {
      numbers->resize(count[1] * count[2]);
      if (numbers == &state.velocity && !has_velocities_) continue;
      h5::read_block(h5::open_dataset(file, path), H5T_NATIVE_FLOAT, {index, agents.first, 0},
                     count, numbers->data());
    }
    const auto read_column = [&]<class T>(const std::string& name, std::vector<T>& column) {
      column.resize(agents.size());
      const std::string group = as_stored_in(file, "/particles/agents/" + group_of_property(name));
      h5::read_block(h5::open_dataset(file, group + "/value"), h5::type_of<T>(),
                     {index, agents.first}, {1, agents.size()}, column.data());
    };
    for (const std::string& name : properties_) read_column(name, state.properties.emplace_back());
    if (population_changes_) read_column("id", state.id);
    if (is_sampled_ && !population_changes_ && agents.size() > 0)
      state.id = h5::read_rows<std::uint32_t>(file, "/particles/agents/id", agents.first, count[1]);
    return state;
  });
}

void RunReader::add_images(std::size_t index, State& frame) const {
  const std::size_t axes = frame.dimensions;
  std::vector<float> images(frame.position.size());
  file_.reading([&](hid_t file) {
    h5::read_block(h5::open_dataset(file, "/particles/agents/image/value"), H5T_NATIVE_FLOAT,
                   {index, 0, 0}, {1, frame.agents(), axes}, images.data());
  });
  for (std::size_t d = 0; d < axes; ++d) {
    std::vector<float>& column = frame.properties.emplace_back(frame.agents());
    for (std::size_t row = 0; row < column.size(); ++row) column[row] = images[row * axes + d];
  }
}

std::vector<float> RunReader::edges() const {
  return file_.reading([&](hid_t file) {
    const std::size_t axes = shape_.dimensions;
    const auto matrix = h5::read_rows<float>(file, "/particles/agents/box/edges/value", 0, 1);
    std::vector<float> edges;
    for (std::size_t at = 0; at < matrix.size(); at += axes + 1) edges.push_back(matrix[at]);
    const auto is_sound = [](float edge) { return edge > 0 && std::isfinite(edge); };
    if (edges.size() != axes || !std::ranges::all_of(edges, is_sound))
      throw h5::Failure("its box has no size");
    return edges;
  });
}

std::vector<double> RunReader::times() const {
  return file_.reading([&](hid_t file) {
    return h5::read_rows<double>(file, "/particles/agents/position/time", 0, steps_.size());
  });
}

std::vector<float> RunReader::field(const std::string& name, std::size_t index) const {
  return file_.reading([&](hid_t file) {
    return h5::read_rows<float>(file, "/fields/" + name + "/value", index, 1);
  });
}

std::vector<std::uint8_t> RunReader::walls() const {
  return file_.reading([&](hid_t file) {
    if (!h5::exists(file, "/walls")) return std::vector<std::uint8_t>();
    if (h5::shape_of(h5::open_dataset(file, "/walls")) != field_cells_)
      throw h5::Failure("its walls do not match its fields");
    return h5::read_all<std::uint8_t>(file, "/walls");
  });
}

std::vector<double> RunReader::observable(const std::string& name) const {
  return file_.reading([&](hid_t file) {
    return h5::read_rows<double>(file, "/observables/" + name + "/value", 0, steps_.size());
  });
}

}  // namespace kelpie::detail
