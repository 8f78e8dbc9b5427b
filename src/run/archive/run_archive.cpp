#include "run/archive/run_archive.hpp"

#include <utility>

#include "io/checkpoint.hpp"

namespace kelpie::detail {

RunArchive::RunArchive(const Job& job, const Scenario& scenario, Measurements& record)
    : job_(job),
      scenario_(scenario),
      record_(record),
      choice_(scenario),
      every_(scenario.config().integer("output.every")) {
  if (job.ranks.is_root()) folder_.emplace(job.output, job.if_present);
}

RunArchive::Segment& RunArchive::segment() {
  if (segment_) return *segment_;
  std::unique_ptr<PendingFile> file = folder_->new_file();
  RunWriter writer(file->path(), layout_);
  return segment_.emplace(Segment{std::move(file), std::move(writer)});
}

void RunArchive::add_frame(const State& whole, const std::vector<Measure>& observables) {
  FrameChoice::Frame chosen;
  if (!choice_.takes_all()) chosen = choice_.of(whole, job_.ranks.portion(whole.agents()).first);
  const State& state = choice_.takes_all() ? whole : chosen.state;
  std::vector columns = {&state.position};
  if (layout_.velocities) columns.push_back(&state.velocity);
  if (layout_.images) columns.push_back(&chosen.images);
  for (const std::vector<float>& property : state.properties) columns.push_back(&property);
  const double time = static_cast<double>(state.step) * scenario_.time_step();
  is_writing_ = true;
  h5::writing(job_.output, [&] {
    if (folder_) segment().writer.begin_frame(state, time, observables);
    for (std::size_t k = 0; k < columns.size(); ++k) {
      const auto add = [&](std::span<const float> piece) {
        segment_->writer.add_to_column(k, piece);
      };
      layout_.population_changes ? add(*columns[k]) : job_.ranks.stream_to_root(*columns[k], add);
    }
  });
  is_writing_ = false;
  ++frames_;
  ++frames_in_segment_;
  last_frame_ = state.step;
}

void RunArchive::close_segment(std::uint64_t step) {
  if (!segment_) return;
  segment_->writer.close();
  folder_->keep(*segment_->file, "frames", step);
  sources_.push_back({WorkFolder::entry_path(job_.output, "frames", step), 0,
                      std::exchange(frames_in_segment_, 0)});
  segment_.reset();
}

void RunArchive::checkpoint(const State& state) {
  is_writing_ = true;
  h5::writing(job_.output, [&] {
    const std::string config = scenario_.stored_config();
    if (!folder_) return write_checkpoint(H5I_INVALID_HID, config, state, false, job_.ranks);
    close_segment(state.step);
    const std::unique_ptr<PendingFile> pending = folder_->new_file();
    h5::Handle file = h5::create_file(pending->path());
    write_parameters(file, "checkpoint", config, layout_.format_version());
    write_checkpoint(file, config, state, false, job_.ranks);
    write_series(file, record_);
    file.close();
    folder_->keep(*pending, "checkpoint", state.step);
    // The one before stays, in case this one is damaged.
    if (last_checkpoint_ > 0 && state.step > last_checkpoint_)
      folder_->remove("checkpoint", 0, last_checkpoint_ - 1);
    last_checkpoint_ = state.step;
  });
  is_writing_ = false;
}

// An output without a state replaces the one that this run went on from, which is a checkpoint too.
void RunArchive::keep_state_of_output() {
  if (!output_is_current_ || !folder_->entries("checkpoint").empty()) return;
  const std::unique_ptr<PendingFile> pending = folder_->new_file();
  std::error_code no_links;
  create_hard_link(real_path(job_.output), pending->path(), no_links);
  if (no_links) copy_file(job_.output, pending->path());
  folder_->keep(*pending, "checkpoint", last_checkpoint_);
}

void RunArchive::publish(const State* state, const Findings& outcomes) {
  h5::writing(job_.output, [&] {
    // A run that never closed a segment has its output ready; any other is joined.
    if (folder_ && !sources_.empty()) {
      close_segment(last_frame_.value_or(0));
      for (const Source& source : sources_) {
        segment().writer.copy_frames(h5::open_file(source.path), source.first, source.count);
      }
    }
    if (state != nullptr) {
      write_checkpoint(
          folder_ ? segment().writer.file() : H5I_INVALID_HID, scenario_.stored_config(), *state,
          last_frame_ == state->step && !layout_.population_changes && choice_.takes_all(),
          job_.ranks);
    }
    if (!folder_) return;
    if (state == nullptr) keep_state_of_output();
    write_series(segment().writer.file(), record_);
    write_outcomes(segment().writer.file(), outcomes);
    segment().writer.close();
    folder_->publish(*segment_->file);
    segment_.reset();
    folder_->remove("frames", 0);
  });
}

void RunArchive::finish() const {
  if (folder_) folder_->clear();
}

}  // namespace kelpie::detail
