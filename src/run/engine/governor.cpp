#include "run/engine/governor.hpp"

#include <algorithm>

#include "base/monitor.hpp"
#include "kernels/common/engine_wrapper.hpp"

namespace kelpie::detail {
namespace {

class GovernedEngine final : public EngineWrapper<> {
 public:
  GovernedEngine(std::unique_ptr<Engine> engine, int threads)
      : EngineWrapper(std::move(engine)), governor_(threads) {}

  void advance(std::uint64_t steps) override {
    if (steps == 0) inner_->advance(0);
    for (; steps > 0 && !finished(); --steps) {
      inner_->use_threads(governor_.threads());
      const Stopwatch clock;
      inner_->advance(1);
      governor_.record(clock.seconds());
    }
  }

 private:
  Governor governor_;
};

}  // namespace

void Governor::record(double seconds) {
  // About a time slice, so that one interruption is forgiven and a second is not.
  constexpr double kForgiven = 0.004;
  // A failed try costs at most about a tenth of the time.
  constexpr double kPatience = 10;
  if (solo_steps_left_ > 0) {
    solo_seconds_ = solo_steps_left_-- == kSoloSteps ? seconds : std::min(solo_seconds_, seconds);
    return;
  }
  if (team_ > 1) behind_ = std::max(0.0, behind_ + seconds - solo_seconds_);
  until_retry_ -= seconds;
  if (behind_ > std::max(kForgiven, solo_seconds_)) {
    team_ /= 2;
    until_retry_ = kPatience * behind_;
  } else if (team_ < most_ && until_retry_ <= 0) {
    team_ = std::min(2 * team_, most_);
    until_retry_ = kPatience * kForgiven;
  } else {
    return;
  }
  // Steps grow dearer as a flock gathers, which may be all that has happened.
  solo_steps_left_ = kSoloSteps;
  behind_ = 0;
}

std::unique_ptr<Engine> governed(std::unique_ptr<Engine> engine, const CpuOptions& options,
                                 std::size_t agents) {
  // From here a step outlasts a time slice, and a few on one thread would be felt.
  constexpr std::size_t kLongSteps = 200'000;
  const int threads = engine->use_threads(options.threads);
  if (!options.may_use_fewer || threads == 1 || agents >= kLongSteps) return engine;
  return std::make_unique<GovernedEngine>(std::move(engine), threads);
}

}  // namespace kelpie::detail
