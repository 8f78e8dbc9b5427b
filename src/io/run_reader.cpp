#include "io/run_reader.hpp"

#include <algorithm>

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
    if (shape.size() != 3 || shape[0] != steps_.size() || shape[2] < 2 || shape[2] > 3 ||
        h5::shape_of(h5::open_dataset(file, kVelocities)) != shape) {
      throw h5::Failure("its positions, velocities and steps do not match");
    }
    shape_.dimensions = static_cast<int>(shape[2]);
    shape_.outsiders = count_outsiders(file, shape[1]);
    shape_.flock = shape[1] - shape_.outsiders;
    observables_ = h5::members(file, "/observables");
  });
}

State RunReader::frame(std::size_t index, Portion agents) const {
  if (index >= steps_.size()) {
    throw InputError(fmt::format("{}: has {} frames, so there is no frame {}", file_.name(),
                                 steps_.size(), index));
  }
  return file_.reading([&](hid_t file) {
    State state = shape_;
    state.step = steps_[index];
    const h5::Shape count = {1, agents.size(), static_cast<hsize_t>(state.dimensions)};
    for (const auto& [path, numbers] :
         {std::pair(kPositions, &state.position), std::pair(kVelocities, &state.velocity)}) {
      numbers->resize(count[1] * count[2]);
      h5::read_block(h5::open_dataset(file, path), H5T_NATIVE_FLOAT, {index, agents.first, 0},
                     count, numbers->data());
    }
    return state;
  });
}

std::vector<double> RunReader::observable(const std::string& name) const {
  return file_.reading([&](hid_t file) {
    return h5::read_rows<double>(file, "/observables/" + name + "/value", 0, steps_.size());
  });
}

}  // namespace kelpie::detail
