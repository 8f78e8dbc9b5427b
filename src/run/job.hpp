#pragma once

#include "io/work_folder.hpp"
#include "kelpie/simulation.hpp"
#include "ranks/ranks.hpp"
#include "run/monitor.hpp"

namespace kelpie::detail {

/// Where a run or a sweep does its work, and where the results go.
struct Job {
  Hardware hardware;
  std::filesystem::path output = {};  ///< Empty for none.
  IfPresent if_present = IfPresent::refuse;
  const Ranks& ranks = Ranks::alone();
};

/// Says when the next checkpoint is due: by `checkpoint.every`, or else by the timer.
class CheckpointClock {
 public:
  explicit CheckpointClock(const Config& config)
      : every_(config.integer("checkpoint.every")),
        interval_(60 * config.number("checkpoint.minutes")) {}

  [[nodiscard]] std::uint64_t every() const { return every_; }
  [[nodiscard]] bool due(std::uint64_t done) const {
    if (every_ > 0) return done % every_ == 0;
    return since_last_.seconds() >= std::max(interval_, 50 * last_took_);
  }

  template <class Save>
  void time(Save save) {
    const Stopwatch saving;
    save();
    last_took_ = saving.seconds();
    total_ += last_took_;
    since_last_ = {};
  }
  [[nodiscard]] double total_seconds() const { return total_; }

 private:
  std::uint64_t every_;
  double interval_;
  Stopwatch since_last_;
  double last_took_ = 0;
  double total_ = 0;
};

/// Throws InputError, listing the differences, unless `config` describes the work that `stored`
/// does. Checkpoint keys may differ, and in a run `steps` too.
void require_same_work(const std::string& stored, const Config& config, bool is_sweep,
                       const std::string& where);

}  // namespace kelpie::detail
