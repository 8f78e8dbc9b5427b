#pragma once

#include <algorithm>

#include "base/monitor.hpp"
#include "run/engine/rounding_watch.hpp"

namespace kelpie::detail {

/// Steps an engine in bursts: long enough to hide the cost of returning, and short enough to
/// report progress and to stop promptly.
class Stepper {
 public:
  explicit Stepper(Engine& engine) : engine_(engine) {}
  /// Warns of rounding too. It reads into `scratch` in a burst that `looks`.
  Stepper(Engine& engine, const Scenario& scenario, State& scratch)
      : engine_(engine), watch_(scenario), scratch_(&scratch) {}

  [[nodiscard]] bool looks() const { return watch_ && watch_->steps_to_look() == 0; }
  [[nodiscard]] std::string take_warning() { return watch_ ? watch_->take_warning() : ""; }
  [[nodiscard]] std::uint64_t burst() const {
    return watch_ ? std::clamp<std::uint64_t>(watch_->steps_to_look(), 1, burst_) : burst_;
  }

  void advance(std::uint64_t steps) {
    constexpr double kBurstSeconds = 0.05;
    const std::uint64_t from = engine_.step();
    const Stopwatch clock;
    const double read_before = watch_ ? watch_->seconds_reading() : 0;
    watch_ ? watch_->advance(engine_, steps, *scratch_) : engine_.advance(steps);
    const double took = clock.seconds() - (watch_ ? watch_->seconds_reading() - read_before : 0);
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
  std::optional<RoundingWatch> watch_;
  State* scratch_ = nullptr;
  std::uint64_t burst_ = 1;
  std::uint64_t steps_ = 0;
  double seconds_ = 0;
};

}  // namespace kelpie::detail
