// Finding the latest state that is whole, and that has all its frames.
#include <numeric>

#include "io/checkpoint.hpp"
#include "run/archive/run_archive.hpp"

namespace kelpie::detail {
namespace {

/// Stands for the output's own checkpoint, among the steps of the others.
constexpr std::uint64_t kInOutput = UINT64_MAX;

}  // namespace

std::optional<std::vector<RunArchive::Source>> RunArchive::frames_up_to(std::uint64_t step) const {
  std::vector<std::filesystem::path> paths;
  if (folder_->continues_output()) paths.push_back(job_.output);
  for (const WorkFolder::Entry& entry : folder_->entries("frames")) paths.push_back(entry.path);

  // This leaves out the end of a run that is being extended, unless it was due as a frame anyway.
  const std::uint64_t wanted = every_ == 0 ? 0 : step / every_ + 1;
  std::uint64_t found = 0;
  std::vector<Source> sources;
  for (const std::filesystem::path& path : paths) {
    if (found == wanted) break;
    try {
      const std::vector<std::uint64_t> steps = RunReader(path).steps();
      const std::size_t first =
          std::find(steps.begin(), steps.end(), found * every_) - steps.begin();
      std::size_t end = first;
      for (; end < steps.size() && found < wanted && steps[end] == found * every_; ++end) ++found;
      if (end > first) sources.push_back({path, first, end - first});
    } catch (const InputError&) {
      break;
    }
  }
  return found == wanted ? std::optional(sources) : std::nullopt;
}

/// Latest first.
std::vector<std::uint64_t> RunArchive::usable_checkpoints(Monitor& monitor) const {
  const std::string cannot = job_.output.string() + ": cannot resume";
  std::vector<std::pair<std::uint64_t, std::uint64_t>> by_step;
  if (folder_->continues_output()) {
    const RunReader output(job_.output);
    require_same_work(output.file().config(), scenario_.stored_config(), false, cannot);
    if (const auto step = checkpoint_step(output.file())) by_step.emplace_back(*step, kInOutput);
  }
  for (const WorkFolder::Entry& entry : folder_->entries("checkpoint"))
    by_step.emplace_back(entry.number, entry.number);
  if (!folder_->entries("runs").empty())
    throw InputError(cannot + ": the unfinished work is a sweep");
  std::sort(by_step.rbegin(), by_step.rend());

  std::vector<std::uint64_t> usable;
  for (const auto& [step, which] : by_step) {
    if (frames_up_to(step)) {
      usable.push_back(which);
    } else {
      monitor.warn(
          fmt::format("frames before step {} are missing or damaged; going back further", step));
    }
  }
  return usable;
}

std::optional<State> RunArchive::try_to_read(std::uint64_t which) const {
  State state;
  std::string config;
  Measurements record;
  std::uint64_t residue = 1;
  try {
    const StoredFile file(which == kInOutput
                              ? job_.output
                              : WorkFolder::entry_path(job_.output, "checkpoint", which));
    config = file.config();
    record = read_series(file);
    residue = read_checkpoint(file, state, job_.ranks);
  } catch (const NewerFormat&) {
    throw;
  } catch (const InputError&) {
    // The checksum fails below.
  }
  const std::vector<std::uint64_t> residues = job_.ranks.gather_all(std::vector{residue});
  if (std::reduce(residues.begin(), residues.end()) != 0) return std::nullopt;
  require_same_work(config, scenario_.stored_config(), false,
                    job_.output.string() + ": cannot resume");
  if (state.step > static_cast<std::uint64_t>(scenario_.config().integer("steps"))) {
    scenario_.config().refuse(
        "steps", fmt::format("{} has already taken {} steps", job_.output.string(), state.step));
  }
  if (!std::ranges::equal(record.series, record_.series, {}, &Curve::name, &Curve::name))
    return std::nullopt;
  record_ = std::move(record);
  return state;
}

bool RunArchive::output_ends_with(std::uint64_t step) const {
  int ends = 0;
  if (folder_) {
    const std::vector<std::uint64_t> steps = RunReader(job_.output).steps();
    ends = static_cast<int>(!steps.empty() && steps.back() == step);
  }
  return job_.ranks.from_root(ends) != 0;
}

std::optional<State> RunArchive::open(Monitor& monitor) {
  std::optional<State> state;
  const bool resuming = folder_ && job_.if_present == IfPresent::resume;
  for (const std::uint64_t which : job_.ranks.gather_all(resuming ? usable_checkpoints(monitor)
                                                                  : std::vector<std::uint64_t>())) {
    state = try_to_read(which);
    output_is_current_ = state && which == kInOutput;
    if (state) break;
    monitor.warn(fmt::format(
        "{} is damaged; going back to the checkpoint before",
        which == kInOutput ? "the output's last state" : fmt::format("checkpoint {}", which)));
  }
  if (state) {
    last_checkpoint_ = state->step;
    if (every_ > 0) last_frame_ = state->step / every_ * every_;
    frames_ = every_ == 0 ? 0 : state->step / every_ + 1;
  }
  if (!folder_) return state;
  folder_->begin();
  if (state) sources_ = *frames_up_to(state->step);
  for (const char* kind : {"checkpoint", "frames"})
    folder_->remove(kind, state ? state->step + 1 : 0);
  return state;
}

}  // namespace kelpie::detail
