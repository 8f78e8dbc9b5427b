#include "run/run.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "run/recorder.hpp"

namespace kelpie::detail {
namespace {

/// Steps an engine in bursts: long enough to hide the cost of returning, short enough to report.
class Stepper {
 public:
  explicit Stepper(Engine& engine) : engine_(engine) {}

  void advance_toward(std::uint64_t step) {
    constexpr double kBurstSeconds = 0.05;
    const std::uint64_t from = engine_.step();
    const std::uint64_t steps = std::min(burst_, step - from);
    const Stopwatch clock;
    engine_.advance(steps);
    const double took = clock.seconds();
    seconds_ += took;
    steps_ += engine_.step() - from;
    if (took < kBurstSeconds && steps == burst_) burst_ *= 2;
    if (took > 4 * kBurstSeconds) burst_ = (burst_ + 1) / 2;
  }

  [[nodiscard]] double ms_per_step() const {
    return steps_ == 0 ? 0 : 1000 * seconds_ / static_cast<double>(steps_);
  }

 private:
  Engine& engine_;
  std::uint64_t burst_ = 1;
  std::uint64_t steps_ = 0;
  double seconds_ = 0;
};

}  // namespace

RunSummary run(const Config& config, const RunRequest& request, Monitor& monitor) {
  const std::unique_ptr<Scenario> scenario = make_scenario(config);
  if (!request.output.empty()) check_output(request.output, request.overwrite);
  const Backend backend = choose_backend(request.hardware, *scenario);
  check_memory(*scenario, backend, 1);
  const int threads = backend.cpu.threads;
  State state = scenario->take_start(threads);
  monitor.note(fmt::format("{}: {} agents on {} ({})", config.word("model"), scenario->agents(),
                           backend.name(), backend.description));

  const std::unique_ptr<Engine> engine = make_engine(*scenario, backend);
  engine->load(state);
  std::optional<Recorder> recorder;
  if (!request.output.empty()) recorder.emplace(request.output, *scenario, threads);
  state = {};

  const std::uint64_t steps = config.integer("steps");
  const std::uint64_t every = recorder ? config.integer("output.every") : 0;
  Stepper stepper(*engine);
  while (true) {
    const std::uint64_t step = engine->step();
    const bool done = step == steps || engine->finished();
    if (every > 0 && (done || step % every == 0)) recorder->record(*engine);
    monitor.progress(step, steps, "steps");
    if (done) break;
    try {
      stepper.advance_toward(every == 0 ? steps : std::min(steps, (step / every + 1) * every));
    } catch (const RunError& error) {
      if (!recorder) throw;
      recorder->publish();
      throw RunError(fmt::format("{}; the {} frames before are in {}", error.what(),
                                 recorder->frames(), request.output.string()));
    }
  }
  if (recorder) recorder->publish();

  engine->read(state);
  return {backend,
          scenario->agents(),
          state.step,
          recorder ? recorder->frames() : 0,
          stepper.ms_per_step(),
          scenario->outcomes(state, threads)};
}

}  // namespace kelpie::detail
