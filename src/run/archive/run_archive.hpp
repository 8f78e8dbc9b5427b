#pragma once

#include "io/measurements.hpp"
#include "io/run_reader.hpp"
#include "run/archive/frame_choice.hpp"
#include "run/job.hpp"

namespace kelpie::detail {

/// A run on disk. Frames go to a segment, which each checkpoint closes, and the output is joined
/// from the segments. Nothing that a resume needs is ever in a file that is open.
///
/// Every rank makes each call, with its portion of the state; the root alone writes.
class RunArchive {
 public:
  /// Takes the output's lock, and changes nothing else. `record` is stored with each state, and
  /// restored with the one that `open` returns.
  RunArchive(const Job& job, const Scenario& scenario, Measurements& record);

  /// The latest whole state, if resuming and there is one. Throws InputError if the config has
  /// changed. From here on the archive belongs to this run.
  std::optional<State> open(Monitor& monitor);
  /// Whether the output, as it stands, ends with the state that `open` returned.
  [[nodiscard]] bool output_is_current() const { return output_is_current_; }
  [[nodiscard]] bool output_ends_with(std::uint64_t step) const;

  void add_frame(const State& whole, const std::vector<Measure>& observables);
  void checkpoint(const State& state);
  /// Writes the output. `state` is the one to resume from, or null after a failure.
  void publish(const State* state, const Findings& outcomes);
  /// Removes the checkpoints of a run that is done.
  void finish() const;

  [[nodiscard]] std::uint64_t frames() const { return frames_; }
  /// Whether a frame or a checkpoint was left half written.
  [[nodiscard]] bool is_broken() const { return is_writing_; }

 private:
  /// Frames in a closed file.
  struct Source {
    std::filesystem::path path;
    std::size_t first;
    std::size_t count;
  };
  struct Segment {
    std::unique_ptr<PendingFile> file;
    RunWriter writer;
  };

  [[nodiscard]] std::vector<std::uint64_t> usable_checkpoints(Monitor& monitor) const;
  [[nodiscard]] std::optional<std::vector<Source>> frames_up_to(std::uint64_t step) const;
  [[nodiscard]] std::optional<State> try_to_read(std::uint64_t which) const;
  Segment& segment();
  void close_segment(std::uint64_t step);
  void keep_state_of_output();

  const Job& job_;
  const Scenario& scenario_;
  Measurements& record_;
  FrameChoice choice_;
  const RunLayout& layout_ = choice_.layout();
  std::uint64_t every_;
  std::optional<WorkFolder> folder_;
  std::vector<Source> sources_;
  std::optional<Segment> segment_;
  std::uint64_t frames_ = 0;
  std::uint64_t frames_in_segment_ = 0;
  std::optional<std::uint64_t> last_frame_;
  std::uint64_t last_checkpoint_ = 0;
  bool output_is_current_ = false;
  bool is_writing_ = false;
};

}  // namespace kelpie::detail
