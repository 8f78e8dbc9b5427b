// The root hands out runs in order, to its own pool and to ranks that ask, and writes the results
// in order. A rank's message is how many runs it wants, or -1 to stop the sweep, and then its
// results; the answer is whether to go on, and then the runs.
#include "sweep/sweep.hpp"

#include "sweep/run_pool.hpp"
#include "sweep/study_archive.hpp"
#include "sweep/summary.hpp"

namespace kelpie::detail {
namespace {

class Coordinator {
 public:
  Coordinator(const Plan& plan, const Job& job, RunPool& pool, Monitor& monitor)
      : plan_(plan),
        ranks_(job.ranks),
        pool_(pool),
        monitor_(monitor),
        archive_(job, plan, monitor),
        next_row_(archive_.rows()) {}

  SweepSummary run() {
    announce_starts();
    monitor_.note(fmt::format("{}: {} runs on {} ({}){}", plan_.config().word("model"),
                              plan_.runs(), pool_.backend().name(), pool_.backend().description,
                              next_row_ > 0 ? fmt::format(", resumed at run {}", next_row_) : ""));
    if (const SmallerStudy* smaller = archive_.smaller())
      monitor_.note(fmt::format("{} of them are in the study already", smaller->runs()));
    const Stopwatch clock;
    for (int helpers = ranks_.size() - 1; going() || helpers > 0;) {
      monitor_.progress(archive_.rows(), plan_.runs(), "runs");
      stopped_ |= monitor_.should_stop() || !pool_.breakdown().empty();
      pool_.submit(next_tasks(pool_.room()));
      for (const RunPool::Done& done : pool_.collect()) accept(done);
      while (const std::optional<Ranks::Message> message = ranks_.poll())
        helpers -= answer(*message) ? 0 : 1;
    }
    const double seconds = clock.seconds();
    archive_.publish();
    SweepSummary summary = summarised(plan_, archive_.cells());
    summary.steps = steps_;
    summary.seconds = seconds;
    return summary;
  }

 private:
  [[nodiscard]] bool going() const { return !stopped_ && archive_.rows() < plan_.runs(); }

  void announce_starts() {
    std::set<std::pair<std::string, std::vector<std::string>>> said;
    for (const std::uint64_t cell : plan_.cells_by_start()) {
      try {
        const auto scenario = make_scenario(plan_.config_of({cell, 0}));
        if (said.emplace(scenario->start_file()->facts().summary, scenario->warnings()).second)
          announce_start(*scenario, monitor_);
      } catch (const InputError&) {
        // That cell is skipped, or its run will say what is wrong.
        continue;
      }
    }
  }

  std::vector<RunPool::Task> next_tasks(std::size_t wanted) {
    // Results wait in memory for the slowest run before them.
    const std::uint64_t most_ahead = plan_.at_once(1U << 20U);
    std::vector<RunPool::Task> tasks;
    for (; going() && tasks.size() < wanted &&
           next_row_ < std::min(plan_.runs_planned(), archive_.rows() + most_ahead);
         ++next_row_) {
      SmallerStudy* const smaller = archive_.smaller();
      if (const auto known = smaller != nullptr ? smaller->result_of(next_row_) : std::nullopt) {
        take_in(next_row_, *known);
      } else {
        tasks.push_back({next_row_, plan_.run(next_row_)});
      }
    }
    return tasks;
  }

  void accept(const RunPool::Done& done) {
    if (done.result.failed && !warned_) {
      monitor_.warn(fmt::format("the run with {} failed{}{}",
                                plan_.replay_arguments(plan_.run(done.row)),
                                done.error.empty() ? "" : ": ", done.error));
      warned_ = true;
    }
    if (!done.warning.empty() && !std::exchange(warned_of_rounding_, true)) {
      monitor_.warn(fmt::format("the run with {}: {}", plan_.replay_arguments(plan_.run(done.row)),
                                done.warning));
    }
    steps_ += done.result.steps;
    take_in(done.row, done.result);
  }

  void take_in(std::uint64_t row, const RunResult& result) {
    ahead_[row] = result;
    for (; !ahead_.empty() && ahead_.begin()->first == archive_.rows();
         ahead_.erase(ahead_.begin())) {
      archive_.append(ahead_.begin()->second);
    }
  }

  /// Returns whether the rank goes on.
  bool answer(const Ranks::Message& message) {
    const std::span<const double> numbers = message.numbers;
    const std::size_t width = plan_.failure().as_numbers().size();
    for (std::size_t at = 1; at < numbers.size(); at += 1 + width) {
      accept({static_cast<std::uint64_t>(numbers[at]),
              RunResult::from_numbers(numbers.subspan(at + 1, width)), ""});
    }
    stopped_ |= numbers[0] < 0;
    std::vector<double> reply = {going() ? 1.0 : 0.0};
    for (const auto& [row, run] : next_tasks(static_cast<std::size_t>(std::max(numbers[0], 0.0)))) {
      for (const std::uint64_t number : {row, run.cell, run.replicate})
        reply.push_back(static_cast<double>(number));
    }
    ranks_.send(message.sender, reply);
    return going();
  }

  const Plan& plan_;
  const Ranks& ranks_;
  RunPool& pool_;
  Monitor& monitor_;
  StudyArchive archive_;
  std::uint64_t next_row_;
  std::map<std::uint64_t, RunResult> ahead_;
  std::uint64_t steps_ = 0;
  bool stopped_ = false;
  bool warned_ = false;
  bool warned_of_rounding_ = false;
};

void help(RunPool& pool, const Ranks& ranks, Monitor& monitor) {
  for (Stopwatch since_asking;;) {
    const bool stop = monitor.should_stop() || !pool.breakdown().empty();
    const std::vector<RunPool::Done> ended = pool.collect();
    // A busy rank still asks now and then, to hear of a stop.
    if (!stop && pool.room() == 0 && since_asking.seconds() < 0.2) continue;
    std::vector<double> request = {stop ? -1 : static_cast<double>(pool.room())};
    for (const RunPool::Done& done : ended) {
      request.push_back(static_cast<double>(done.row));
      for (const double number : done.result.as_numbers()) request.push_back(number);
    }
    ranks.send(0, request);
    std::optional<Ranks::Message> reply;
    while (!(reply = ranks.poll())) std::this_thread::sleep_for(std::chrono::microseconds(500));
    if (reply->numbers[0] == 0) return;
    std::vector<RunPool::Task> tasks;
    const auto number = [&](std::size_t at) {
      return static_cast<std::uint64_t>(reply->numbers[at]);
    };
    for (std::size_t at = 1; at < reply->numbers.size(); at += 3)
      tasks.push_back({number(at), {number(at + 1), number(at + 2)}});
    pool.submit(tasks);
    since_asking = {};
  }
}

}  // namespace

SweepSummary summarised(const Plan& plan, const Cells& cells) {
  SweepSummary summary;
  for (const auto& [cell, totals] : cells) {
    summary.runs += totals.runs + totals.failed;
    summary.failed_runs += totals.failed;
  }
  summary.complete = summary.runs == plan.runs();
  summary.cells = cells.size();
  summary.skipped_cells = plan.skipped_cells();
  summary.text = summary_of(plan, cells);
  return summary;
}

SweepSummary sweep(const Config& config, const Job& job, Shard shard, Monitor& monitor) {
  const Plan plan(config, shard);
  require_same_job(job, fmt::format("kelpie sweep\n--shard {}/{}\n{}", shard.index, shard.count,
                                    plan.to_toml()));
  RunPool pool(plan, job.hardware, job.ranks);
  monitor.work_begins();
  if (!pool.backend().warning.empty()) monitor.warn(pool.backend().warning);
  SweepSummary summary;
  if (job.ranks.is_root()) {
    summary = Coordinator(plan, job, pool, monitor).run();
  } else {
    help(pool, job.ranks, monitor);
  }
  summary.backend = pool.backend();
  summary.complete = job.ranks.from_root(static_cast<int>(summary.complete)) != 0;
  std::string cause = pool.breakdown();
  if (!cause.empty() && job.ranks.size() > 1)
    cause = fmt::format("on rank {}, {}", job.ranks.rank(), cause);
  const std::string causes = job.ranks.joined(cause.empty() ? "" : cause + "\n");
  if (!causes.empty() && !summary.complete) {
    throw RunError(fmt::format("{}. The {} runs so far are in {}, and --resume does the rest",
                               causes.substr(0, causes.find('\n')),
                               job.ranks.from_root(summary.runs), job.output.string()));
  }
  return summary;
}

}  // namespace kelpie::detail
