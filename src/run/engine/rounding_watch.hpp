#pragma once

#include <utility>

#include "models/common/scenario.hpp"

namespace kelpie::detail {

/// Notices when the spacing of 32-bit positions takes over 1% of a typical move. It looks at the
/// first step, at the 128th after it, and then each time the steps have doubled.
class RoundingWatch {
 public:
  explicit RoundingWatch(const Scenario& scenario)
      : scenario_(scenario), next_look_(scenario.start_loses_moves() ? UINT64_MAX : 0) {}

  /// How many steps may be taken before the next that it looks at.
  [[nodiscard]] std::uint64_t steps_to_look() const { return next_look_ - taken_; }
  /// Takes the steps. Only a call with no steps to the next look uses `scratch`.
  void advance(Engine& engine, std::uint64_t steps, State& scratch);
  [[nodiscard]] double seconds_reading() const { return seconds_reading_; }
  /// Empty, except once.
  [[nodiscard]] std::string take_warning() { return std::exchange(warning_, ""); }

 private:
  void look_at_step(Engine& engine, State& scratch);

  const Scenario& scenario_;
  std::uint64_t next_look_;
  std::uint64_t taken_ = 0;
  double last_move_ = 0;
  double seconds_reading_ = 0;
  bool has_warned_ = false;
  std::string warning_;
};

}  // namespace kelpie::detail
