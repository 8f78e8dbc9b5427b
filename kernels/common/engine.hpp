#pragma once

#include <functional>
#include <optional>
#include <string>

#include "base/counts.hpp"
#include "kelpie/detail/compiled_rule.hpp"
#include "kelpie/error.hpp"
#include "kelpie/state.hpp"
#include "kernels/common/measure/flock_view.hpp"
#include "kernels/common/step/fault.hpp"
#include "kernels/common/step/field_setup.hpp"
#include "kernels/geometry/obstacle_table.hpp"

namespace kelpie::detail {

/// Holds a model's agents on one back end and steps them.
class Engine {
 public:
  Engine() = default;
  Engine(const Engine&) = delete;
  Engine& operator=(const Engine&) = delete;
  virtual ~Engine() = default;

  virtual void load(const State& state) = 0;

  /// Returns when the steps are done, or sooner if the model has finished.
  virtual void advance(std::uint64_t steps) = 0;

  /// Takes one phase of a step. Until its last, `step` stays as it was.
  virtual void advance_phase() { advance(1); }

  /// Starts copying the state out, all but its history. A function returned completes the copy, and
  /// may be called on another thread while stepping goes on; it must have returned before the next
  /// read starts.
  virtual std::function<void()> start_read(State& into) = 0;

  /// Adds that to a state that has just been read.
  virtual void read_history(State& /*into*/) {}

  /// Lays the agents out on the GPU that holds them all, if one does. That lasts until the next
  /// call.
  [[nodiscard]] virtual std::optional<FlockView> show() { return std::nullopt; }

  /// Goes on with other values of its rule, of the same reach. Returns false if it cannot.
  virtual bool use_rule(const CompiledRule& /*rule*/) { return false; }

  /// Sets the steps of the outsiders that are steered from outside, as [outsider][axis].
  virtual void steer(std::span<const float> /*steps*/) {
    throw InputError("this model's outsiders cannot be steered");
  }

  [[nodiscard]] virtual std::uint64_t step() const = 0;
  [[nodiscard]] virtual Ending ending() const { return Ending::none; }
  [[nodiscard]] bool finished() const { return ending() != Ending::none; }

  /// Steps with up to `threads` from now on, but no more than it was made for. Returns how many.
  virtual int use_threads(int /*threads*/) { return 1; }

  void read(State& into) {
    if (const auto complete = start_read(into)) complete();
  }
  /// All that is needed to go on from.
  void read_whole(State& into) {
    read(into);
    read_history(into);
  }
};

struct CpuOptions {
  int threads = 1;
  Simd simd = Simd::portable;
  bool may_use_fewer = false;  ///< When other work on the machine holds the threads up.
  double memory = kInfinity;   ///< In bytes, which births must not outgrow.
};

/// What an engine needs to step agents under a neighbour rule.
struct FlockSetup {
  CompiledRule rule;
  Space space;
  std::uint64_t seed = 0;
  Counts count;  ///< At the start.
  FieldSetup fields = {};
  std::size_t most_agents = SIZE_MAX;
  /// Columns after the rule's properties, one for each axis or none, that count an agent's
  /// crossings of a periodic box.
  int images = 0;
  std::vector<std::string> property_names = {};  ///< For messages.
  ObstacleTable obstacles = {};

  [[nodiscard]] int bests_of(int s) const { return rule.bests.empty() ? 0 : rule.bests[s]; }
  [[nodiscard]] int species() const { return rule.uses.species; }
  /// A rule that tells its species apart by id has them held as one, so that they share batches.
  [[nodiscard]] std::size_t count_of(int s) const {
    return species() == 1 ? total_of(count) : count[s];
  }
  [[nodiscard]] int properties() const { return rule.uses.properties + images; }
  [[nodiscard]] Crossings crossings() const { return {images > 0, rule.jumps}; }
  [[nodiscard]] bool population_changes() const { return rule.uses.births || rule.uses.deaths; }
};

/// Gives a state the shape for these agents, keeping its storage.
inline void shape(State& state, int dimensions, std::size_t flock, std::size_t outsiders) {
  state.dimensions = dimensions;
  set_counts(state, {flock, outsiders});
  set_rows(state, state.agents(), 0);
}

/// A run cannot go on, but the frames that it has made are sound.
class StepFailure : public RunError {
 public:
  using RunError::RunError;
};

class NonFinite : public StepFailure {
 public:
  NonFinite(Fault fault, std::uint64_t step, const std::vector<std::string>& properties,
            const std::vector<std::string>& checks = {});

  [[nodiscard]] Fault fault() const { return fault_; }

 private:
  Fault fault_;
};

}  // namespace kelpie::detail
