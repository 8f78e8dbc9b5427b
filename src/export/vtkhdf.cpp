#include "export/vtkhdf.hpp"

#include <numeric>

#include "io/series.hpp"

namespace kelpie::detail {
namespace {

using Indices = std::vector<std::int64_t>;

Indices counting(std::size_t size) {
  Indices numbers(size);
  std::iota(numbers.begin(), numbers.end(), 0);
  return numbers;
}

/// A vertex for each agent, shared by all the steps.
void write_cells(hid_t root, std::size_t agents) {
  h5::write_all(root, "NumberOfPoints", Indices{static_cast<std::int64_t>(agents)});
  for (const std::string kind : {"Vertices", "Lines", "Polygons", "Strips"}) {
    const std::size_t cells = kind == "Vertices" ? agents : 0;
    h5::write_all(root, kind + "/NumberOfCells", Indices{static_cast<std::int64_t>(cells)});
    h5::write_all(root, kind + "/NumberOfConnectivityIds",
                  Indices{static_cast<std::int64_t>(cells)});
    h5::write_all(root, kind + "/Connectivity", counting(cells));
    h5::write_all(root, kind + "/Offsets", counting(cells + 1));
  }
}

void write_steps(hid_t root, const std::vector<double>& times, std::size_t agents) {
  const h5::Handle steps = h5::create_group(root, "Steps");
  h5::set_attribute(steps, "NSteps", std::vector{static_cast<std::int32_t>(times.size())});
  h5::write_all(steps, "Values", times);
  h5::write_all(steps, "NumberOfParts", Indices(times.size(), 1));
  for (const char* name : {"PartOffsets", "PointDataOffsets/species", "PointDataOffsets/id"})
    h5::write_all(steps, name, Indices(times.size()));
  Indices starts = counting(times.size());
  for (std::int64_t& start : starts) start *= static_cast<std::int64_t>(agents);
  for (const char* name : {"PointOffsets", "PointDataOffsets/velocity"})
    h5::write_all(steps, name, starts);
  for (const char* name : {"CellOffsets", "ConnectivityIdOffsets"}) {
    h5::write_rows(h5::create_dataset(steps, name, H5T_NATIVE_INT64, {times.size(), 4}),
                   H5T_NATIVE_INT64, 0, times.size(), Indices(4 * times.size()).data());
  }
}

}  // namespace

void write_vtkhdf(const RunReader& run, const std::vector<std::size_t>& frames,
                  const std::filesystem::path& path) {
  const std::size_t agents = run.shape().agents();
  const std::size_t axes = run.shape().dimensions;
  const auto all_times = run.file().reading(
      [](hid_t file) { return h5::read_all<double>(file, "/particles/agents/position/time"); });
  std::vector<double> times;
  for (const std::size_t frame : frames) times.push_back(all_times.at(frame));

  h5::Handle file = h5::create_file(path);
  {
    const h5::Handle root = h5::create_group(file, "/VTKHDF");
    h5::set_attribute(root, "Version", std::vector{2, 0});
    h5::set_attribute(root, "Type", std::vector<std::string>{"PolyData"});
    write_cells(root, agents);
    write_steps(root, times, agents);
    std::vector<std::int32_t> species(run.shape().flock);
    species.resize(agents, 1);
    h5::write_all(root, "PointData/species", species);
    h5::write_all(root, "PointData/id", counting(agents));

    h5::Handle points =
        h5::create_dataset(root, "Points", H5T_NATIVE_FLOAT, {frames.size() * agents, 3});
    h5::Handle velocities = h5::create_dataset(root, "PointData/velocity", H5T_NATIVE_FLOAT,
                                               {frames.size() * agents, 3});
    std::vector<float> in_3d(3 * agents);
    for (std::size_t k = 0; k < frames.size(); ++k) {
      const State state = run.frame(frames[k]);
      for (const auto& [dataset, numbers] :
           {std::pair(&points, &state.position), std::pair(&velocities, &state.velocity)}) {
        for (std::size_t id = 0; id < agents; ++id)
          std::copy_n(&(*numbers)[id * axes], axes, &in_3d[3 * id]);
        h5::write_rows(*dataset, H5T_NATIVE_FLOAT, k * agents, agents, in_3d.data());
      }
    }
    points.close();
    velocities.close();
  }
  file.close();
}

}  // namespace kelpie::detail
