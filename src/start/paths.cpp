#include "start/paths.hpp"

#include "base/counts.hpp"
#include "io/run_reader.hpp"
#include "start/source.hpp"

namespace kelpie::detail {

Point Path::at(double time) const {
  const std::size_t next = std::ranges::upper_bound(times, time) - times.begin();
  if (next == times.size()) return places.back();
  const double share = (time - times[next - 1]) / (times[next] - times[next - 1]);
  return places[next - 1] + share * (places[next] - places[next - 1]);
}

std::vector<Path> read_paths(const StartRequest& request) {
  if (!h5::has_signature(request.path))
    refuse_file(request, "paths are replayed from a run; `kelpie import` makes one of this table");
  if (!request.outsider_names.empty())
    refuse_file(request, "a replay takes the run's own outsiders, so leave agents.outsiders out");
  const RunReader run(request.path);
  const std::vector<double> times = run.times();
  const std::size_t first = chosen_frame(request, times.size());
  std::vector<Path> paths;
  std::vector<std::size_t> ids;
  for (std::size_t index = first; index < times.size(); ++index) {
    if (index > first && !(times[index] > times[index - 1]))
      refuse_file(request, fmt::format("frame {} is no later than the one before", index));
    const State shape = run.shape(index);
    const State frame = run.frame(index, {shape.flock, shape.agents()});
    for (std::size_t row = 0; row < shape.outsiders; ++row) {
      if (index == first) ids.push_back(frame.id_of(row));
      const std::size_t which = std::ranges::find(ids, frame.id_of(row)) - ids.begin();
      if (which == ids.size()) continue;
      paths.resize(ids.size());
      paths[which].times.push_back(times[index] - times[first]);
      paths[which].places.push_back(position_of(frame, row));
      if (!std::isfinite(norm(paths[which].places.back())))
        refuse_file(request, fmt::format("frame {} is not finite", index));
    }
  }
  return paths;
}

}  // namespace kelpie::detail
