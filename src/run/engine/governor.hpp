#pragma once

#include "kernels/common/engine.hpp"

namespace kelpie::detail {

/// Chooses the threads for each step from the times of those before. Threads meet several times
/// in a step, so one that loses its core to another program holds up the rest for a time slice:
/// many steps, for a small flock. The governor halves a team that falls behind a single thread,
/// and tries a larger one again once that loss has been made small.
class Governor {
 public:
  explicit Governor(int most) : most_(most), team_(most) {}

  [[nodiscard]] int threads() const { return solo_steps_left_ > 0 ? 1 : team_; }
  /// Of a step with `threads()`.
  void record(double seconds);

 private:
  static constexpr int kSoloSteps = 3;

  int most_;
  int team_;
  int solo_steps_left_ = kSoloSteps;
  double solo_seconds_ = kInfinity;  ///< The least of those steps.
  double behind_ = 0;                ///< The seconds that the team has lately lost to one thread.
  double until_retry_ = 0;
};

/// The engine under a governor, if that is allowed and its steps are short enough to need one.
std::unique_ptr<Engine> governed(std::unique_ptr<Engine> engine, const CpuOptions& options,
                                 std::size_t agents);

}  // namespace kelpie::detail
