#include "sweep/run_pool.hpp"

#include <utility>

#include "models/common/model.hpp"
#include "run/engine/gpu.hpp"
#include "run/engine/stepper.hpp"
#include "run/observer.hpp"

namespace kelpie::detail {
namespace {

/// From here a single run keeps many threads, or a GPU, busy.
constexpr std::size_t kLargeRun = 50'000;
/// Several blocks for each multiprocessor of the largest GPUs.
constexpr std::size_t kGpuBatch = 4096;

}  // namespace

RunPool::RunPool(const Plan& plan, const Hardware& hardware, const Ranks& ranks) : plan_(plan) {
  const Scenario& largest = plan.largest();
  const bool large = largest.agents() >= kLargeRun;
  const bool batches =
      largest.can(Capability::gpu_batches) && largest.fits_a_batch() && !plan.watches_runs();
  Hardware wanted = hardware;
  if (wanted.backend == "auto" && !large && !batches) wanted.backend = "cpu";
  each_ = backend_ = choose_backend(wanted, largest, ranks, RanksShare::a_sweep);
  checked_kernels_.insert(largest.cuda_kernels());

  const bool on_gpu = backend_.kind == Backend::Kind::cuda;
  const auto threads = static_cast<std::uint64_t>(backend_.cpu.threads);
  const int workers =
      on_gpu || large ? 1 : static_cast<int>(std::clamp<std::uint64_t>(plan.runs(), 1, threads));
  each_.cpu.threads /= workers;
  check_memory(largest, backend_, 1, workers * ranks.size_on_node());
  if (on_gpu && batches) at_once_ = kGpuBatch;
  // Tasks queued here are lost to other ranks, so with those the queue is kept short.
  depth_ = workers * at_once_ * (ranks.size() > 1 || on_gpu ? 2 : 32);
  for (int k = 0; k < workers; ++k) workers_.emplace_back([this] { work(); });
}

RunPool::~RunPool() {
  {
    const std::lock_guard lock(mutex_);
    closing_ = true;
  }
  tasks_came_.notify_all();
}

void RunPool::submit(const std::vector<Task>& tasks) {
  const std::lock_guard lock(mutex_);
  waiting_.insert(waiting_.end(), tasks.begin(), tasks.end());
  outstanding_ += tasks.size();
  tasks_came_.notify_all();
}

std::vector<RunPool::Done> RunPool::collect() {
  std::unique_lock lock(mutex_);
  runs_ended_.wait_for(lock, std::chrono::milliseconds(5),
                       [&] { return !done_.empty() && waiting_.size() <= depth_ / 4; });
  outstanding_ -= done_.size();
  return std::exchange(done_, {});
}

std::string RunPool::breakdown() {
  const std::lock_guard lock(mutex_);
  return breakdown_;
}

void RunPool::hand_in(const std::vector<Done>& done) {
  const std::lock_guard lock(mutex_);
  done_.insert(done_.end(), done.begin(), done.end());
  if (waiting_.size() <= depth_ / 4) runs_ended_.notify_one();
}

void RunPool::work() {
  const auto break_down = [&](const char* cause) {
    const std::lock_guard lock(mutex_);
    if (breakdown_.empty()) breakdown_ = cause;
  };
  try {
    if (backend_.kind == Backend::Kind::cuda) use_cuda_device(backend_.device);
    while (true) {
      std::unique_lock lock(mutex_);
      tasks_came_.wait(lock, [&] { return closing_ || !waiting_.empty(); });
      if (closing_) return;
      const auto end = waiting_.begin() + std::min(at_once_, waiting_.size());
      const std::vector<Task> tasks(waiting_.begin(), end);
      waiting_.erase(waiting_.begin(), end);
      lock.unlock();
      if (at_once_ > 1 && run_side_by_side(tasks)) continue;
      for (const Task& task : tasks) {
        const std::optional<Done> done = run_one(task);
        if (!done) return;
        hand_in({*done});
      }
    }
  } catch (const DeviceError& error) {
    break_down(error.what());
  } catch (const StartChanged& error) {
    break_down(error.what());
  } catch (const std::bad_alloc&) {
    break_down("out of memory");
  }
}

std::unique_ptr<Scenario> RunPool::checked_scenario(const Task& task) {
  std::unique_ptr<Scenario> scenario = make_scenario(plan_.config_of(task.run));
  if (backend_.kind != Backend::Kind::cuda) return scenario;
  if (const std::string kernels = scenario->cuda_kernels(); !checked_kernels_.contains(kernels)) {
    check_cuda_against_cpu(*scenario, each_.cpu);
    checked_kernels_.insert(kernels);
  }
  return scenario;
}

std::optional<RunPool::Done> RunPool::run_one(const Task& task) {
  try {
    const std::unique_ptr<Scenario> scenario = checked_scenario(task);
    const std::unique_ptr<Engine> engine = make_engine(*scenario, each_);
    State state = scenario->start({each_.cpu.threads});
    Observer observer(*scenario, each_, Observer::For::a_study);
    observer.start_from(state);
    engine->load(state);
    observer.look(*engine, state);
    const std::uint64_t steps = scenario->config().integer("steps");
    // One run tells for its cell.
    Stepper stepper =
        task.run.replicate == 0 ? Stepper(*engine, *scenario, state) : Stepper(*engine);
    while (engine->step() < steps && !engine->finished()) {
      if (closing_) return std::nullopt;
      const std::uint64_t from = engine->step();
      stepper.advance(std::min({stepper.burst(), steps - from, observer.steps_from(from)}));
      observer.look(*engine, state);
    }
    engine->read(state);
    return Done{task.row, plan_.result_of(state.step, observer.findings(engine.get(), state)), "",
                stepper.take_warning()};
  } catch (const DeviceError&) {
    throw;
  } catch (const StartChanged&) {
    throw;
  } catch (const std::bad_alloc&) {
    throw;
  } catch (const std::exception& error) {
    return Done{task.row, plan_.failure(), error.what()};
  }
}

bool RunPool::run_side_by_side(const std::vector<Task>& tasks) {
  try {
    std::vector<std::unique_ptr<Scenario>> scenarios;
    std::vector<State> states(tasks.size());
    std::vector<std::pair<const Scenario*, State*>> batch;
    for (State& state : states) {
      scenarios.push_back(checked_scenario(tasks[batch.size()]));
      state = scenarios.back()->start({});
      batch.emplace_back(scenarios.back().get(), &state);
    }
    if (!model_of(plan_.largest().config()).cuda_batch(batch, [&] { return closing_.load(); }))
      return true;
    std::vector<Done> done;
    for (std::size_t k = 0; k < tasks.size(); ++k) {
      const Findings findings = {scenarios[k]->outcomes(states[k], {})};
      done.push_back({tasks[k].row, plan_.result_of(states[k].step, findings), ""});
    }
    hand_in(done);
    return true;
  } catch (const DeviceMismatch&) {
    throw;
  } catch (const std::exception&) {
    // One at a time, a run's fault is recorded against it, and runs need less memory.
    return false;
  }
}

}  // namespace kelpie::detail
