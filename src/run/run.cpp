#include "run/run.hpp"

#include <future>

#include "ranks/split_flock.hpp"
#include "run/archive/run_archive.hpp"
#include "run/engine/stepper.hpp"
#include "run/observer.hpp"

namespace kelpie::detail {
namespace {

class Run {
 public:
  Run(std::unique_ptr<Scenario> scenario, const Job& job, Monitor& monitor)
      : job_(job),
        monitor_(monitor),
        scenario_(std::move(scenario)),
        backend_(choose_backend(job.hardware, *scenario_, job.ranks)),
        workers_{backend_.cpu.threads, job.ranks},
        steps_(scenario_->config().integer("steps")),
        every_(job.output.empty() ? 0 : scenario_->config().integer("output.every")),
        clock_(scenario_->config()),
        observer_(*scenario_, backend_, Observer::For::a_run, job.ranks) {
    check_memory(*scenario_, backend_, 1, 1, job.ranks);
    if (!backend_.warning.empty()) monitor.warn(backend_.warning);
    engine_ = make_engine(*scenario_, backend_, job.ranks);
    monitor.work_begins();
    if (!job.output.empty()) archive_.emplace(job, *scenario_, observer_.record());
  }
  Run(const Run&) = delete;
  Run& operator=(const Run&) = delete;
  ~Run() {
    if (frame_in_flight_.valid()) frame_in_flight_.wait();
  }

  RunSummary to_the_end() {
    begin();
    Stepper stepper(*engine_, *scenario_, state_);
    const std::uint64_t first_step = engine_->step();
    Findings findings;
    keeping_frames([&] {
      while (!done() && take_burst(stepper)) {
      }
      wait_for_frame();
      archive_ ? engine_->read_whole(state_) : engine_->read(state_);
      findings = observer_.findings(engine_.get(), state_);
    });
    if (archive_)
      leave_output(archive_->output_is_current() && state_.step == first_step, findings);

    const bool end_frame = every_ > 0 && done() && state_.step % every_ != 0;
    RunSummary summary = {backend_,
                          scenario_->agents(),
                          state_.step,
                          every_ == 0 ? 0 : state_.step / every_ + (end_frame ? 2 : 1),
                          done(),
                          stepper.ms_per_step(),
                          clock_.total_seconds(),
                          findings.measures};
    if (auto* split = dynamic_cast<SplitFlock*>(engine_.get())) {
      const SplitFlock::Traffic traffic = split->traffic();
      summary.outcomes.push_back({"agents_sent_per_step", traffic.agents_sent_per_step});
      summary.outcomes.push_back({"largest_rank_share", traffic.largest_share});
    }
    return summary;
  }

 private:
  [[nodiscard]] bool done() const { return engine_->step() == steps_ || engine_->finished(); }

  void begin() {
    // A bad starting file must be refused before the archive clears anything.
    const bool may_resume = archive_ && job_.if_present == IfPresent::resume;
    if (!may_resume) state_ = scenario_->start(workers_);
    std::optional<State> stored = archive_ ? archive_->open(monitor_) : std::nullopt;
    const bool resumed = stored.has_value();
    if (may_resume) state_ = resumed ? std::move(*stored) : scenario_->start(workers_);

    announce_start(*scenario_, monitor_);
    monitor_.note(fmt::format("{}: {} agents on {} ({}){}", scenario_->config().word("model"),
                              scenario_->agents(), backend_.name(), backend_.description,
                              resumed ? fmt::format(", resumed at step {}", state_.step) : ""));
    if (scenario_->measure_plan().asks({Quantity::mean_squared_displacement}))
      observer_.start_from(resumed ? scenario_->start(workers_) : state_);
    engine_->load(state_);
    state_.history = {};
    if (every_ > 0 && !resumed) write_frame();
    if (!resumed) observer_.look(*engine_, state_);
    if (every_ == 0) state_ = {};
    monitor_.progress(engine_->step(), steps_, "steps");
  }

  /// Returns false once the run is to stop.
  bool take_burst(Stepper& stepper) {
    const std::uint64_t from = engine_->step();
    std::uint64_t steps = std::min({stepper.burst(), steps_ - from, observer_.steps_from(from)});
    for (const std::uint64_t period : {every_, archive_ ? clock_.every() : 0}) {
      if (period > 0) steps = std::min(steps, period - from % period);
    }
    // Ranks have their own clocks and signals, but must act as one.
    const std::vector<std::uint64_t> wishes =
        job_.ranks.gather_all(std::vector{monitor_.should_stop() ? 0 : steps});
    steps = *std::min_element(wishes.begin(), wishes.end());
    if (steps == 0) return false;
    const bool looks = stepper.looks();
    if (looks) wait_for_frame();
    stepper.advance(steps);
    if (looks && every_ == 0) state_ = {};
    if (const std::string line = stepper.take_warning(); !line.empty()) monitor_.warn(line);

    const std::uint64_t step = engine_->step();
    if (every_ > 0 && step % every_ == 0) record_frame();
    observer_.look(*engine_, state_);
    if (archive_ && !done() && job_.ranks.from_root(static_cast<int>(clock_.due(step))) != 0) {
      clock_.time([&] {
        wait_for_frame();
        engine_->read_whole(state_);
        archive_->checkpoint(state_);
        state_.history = {};
      });
    }
    monitor_.progress(step, steps_, "steps");
    return true;
  }

  /// Whatever ends the work, the frames so far go to the output.
  template <class Work>
  void keeping_frames(Work work) {
    try {
      work();
    } catch (const StepFailure& error) {
      throw RunError(error.what() + keep_frames(true));
    } catch (const InputError& error) {
      throw RunError(error.what() + keep_frames(true));
    } catch (const std::bad_alloc&) {
      const std::string cause = fmt::format("out of memory in step {}", engine_->step());
      throw RunError(cause + keep_frames(false));
    } catch (const RunError& error) {
      throw RunError(error.what() + keep_frames(false));
    } catch (...) {
      keep_frames(false);
      throw;
    }
  }

  /// Returns what to add to the message.
  std::string keep_frames(bool all_ranks_failed) {
    if (frame_in_flight_.valid()) std::exchange(frame_in_flight_, {}).wait();
    // The checkpoints are all that is sound once writing has failed.
    if (!archive_ || archive_->is_broken() || !(all_ranks_failed || job_.ranks.is_root()))
      return "";
    engine_.reset();
    state_ = {};
    archive_->publish(nullptr, {});
    if (all_ranks_failed) job_.ranks.barrier();
    return fmt::format("; the {} frames before are in {}", archive_->frames(),
                       job_.output.string());
  }

  void leave_output(bool is_current, const Findings& findings) {
    const bool needs_end_frame = every_ > 0 && done() && state_.step % every_ != 0;
    if (is_current && (!needs_end_frame || archive_->output_ends_with(state_.step))) {
      if (done()) archive_->finish();
      return;
    }
    // The checkpoint comes first, since a scheduler may not wait for the output.
    if (!done()) archive_->checkpoint(state_);
    if (needs_end_frame) write_frame();
    archive_->publish(&state_, findings);
    if (done()) archive_->finish();
  }

  void write_frame() { archive_->add_frame(state_, scenario_->observables(state_, workers_)); }

  /// A GPU goes on stepping while its frame is copied and written.
  void record_frame() {
    wait_for_frame();
    const std::function<void()> complete_read = engine_->start_read(state_);
    if (!complete_read) return write_frame();
    frame_in_flight_ = std::async(std::launch::async, [=, this] {
      complete_read();
      write_frame();
    });
  }

  void wait_for_frame() {
    if (frame_in_flight_.valid()) frame_in_flight_.get();
  }

  const Job& job_;
  Monitor& monitor_;
  std::unique_ptr<Scenario> scenario_;
  Backend backend_;
  Workers workers_;
  std::uint64_t steps_;
  std::uint64_t every_;
  CheckpointClock clock_;
  Observer observer_;
  std::unique_ptr<Engine> engine_;
  std::optional<RunArchive> archive_;
  State state_;
  std::future<void> frame_in_flight_;
};

}  // namespace

RunSummary run(const Config& config, const Job& job, Monitor& monitor) {
  std::unique_ptr<Scenario> scenario = make_scenario(config);
  // This refuses measures that make no sense, before anything is compiled or allocated.
  Observer::blank_findings(*scenario, Observer::For::a_run);
  require_same_job(job, "kelpie run\n" + scenario->stored_config());
  return Run(std::move(scenario), job, monitor).to_the_end();
}

}  // namespace kelpie::detail
