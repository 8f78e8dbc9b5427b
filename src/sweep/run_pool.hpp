#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <set>
#include <thread>

#include "run/engine/backend.hpp"
#include "sweep/plan.hpp"

namespace kelpie::detail {

/// Carries out runs on this process's hardware: a run on each thread if they are small, one after
/// another on all threads if they are large, or many side by side on a GPU.
class RunPool {
 public:
  struct Task {
    std::uint64_t row;
    PlannedRun run;
  };
  struct Done {
    std::uint64_t row;
    RunResult result;
    std::string error;
    std::string warning = {};
  };

  /// Throws InputError if the largest run does not fit.
  RunPool(const Plan& plan, const Hardware& hardware, const Ranks& ranks);
  RunPool(const RunPool&) = delete;
  RunPool& operator=(const RunPool&) = delete;
  /// Abandons the runs under way.
  ~RunPool();

  [[nodiscard]] const Backend& backend() const { return backend_; }
  /// How many more tasks it takes to keep the hardware busy.
  [[nodiscard]] std::size_t room() const { return depth_ - std::min(depth_, outstanding_); }
  void submit(const std::vector<Task>& tasks);
  /// Returns when the pool runs low on tasks, or after a moment.
  std::vector<Done> collect();
  /// How the machine failed, or "". That is no result of a run, and ends the pool's work.
  [[nodiscard]] std::string breakdown();

 private:
  void work();
  [[nodiscard]] std::unique_ptr<Scenario> checked_scenario(const Task& task);
  [[nodiscard]] std::optional<Done> run_one(const Task& task);
  /// Returns false if the tasks are to be run one at a time instead.
  bool run_side_by_side(const std::vector<Task>& tasks);
  void hand_in(const std::vector<Done>& done);

  const Plan& plan_;
  Backend backend_;
  Backend each_;                           ///< For one run.
  std::set<std::string> checked_kernels_;  ///< A GPU has just one worker.
  std::size_t at_once_ = 1;                ///< Tasks that a worker takes together.
  std::size_t depth_ = 1;
  std::size_t outstanding_ = 0;

  std::mutex mutex_;
  std::condition_variable tasks_came_;
  std::condition_variable runs_ended_;
  std::deque<Task> waiting_;
  std::vector<Done> done_;
  std::string breakdown_;
  std::atomic<bool> closing_ = false;
  std::vector<std::jthread> workers_;
};

}  // namespace kelpie::detail
