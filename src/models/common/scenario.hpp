#pragma once

#include "base/ranks.hpp"
#include "kelpie/config.hpp"
#include "kelpie/parts.hpp"
#include "kernels/common/engine.hpp"
#include "measure/measure_plan.hpp"
#include "measure/snapshot.hpp"
#include "models/common/capability.hpp"
#include "models/common/field_plan.hpp"

namespace kelpie::detail {

class Reference;
class StartFile;

/// A combination of values that means nothing, as more neighbours than sheep. A sweep skips it.
class EmptyCell : public InputError {
 public:
  using InputError::InputError;
};

/// The engine's own random draws. Rules have the purposes below these.
enum StartPurpose : std::uint32_t {
  kStartPosition = 1U << 31U,
  kStartVelocity,
  kSample,
  kTerrain,
  kStartProperty
};

/// One config of one model, checked: where its agents start, how each back end steps them, and
/// what is measured. Making one allocates no agents.
class Scenario {
 public:
  Scenario(const Scenario&) = delete;
  Scenario& operator=(const Scenario&) = delete;
  virtual ~Scenario() = default;

  /// Here and below, a state holds this rank's portion of the agents, and the counts of all.
  [[nodiscard]] virtual State start(const Workers& workers) const;
  /// Checks and completes agents that came from outside, the first row being agent `first`.
  /// Throws InputError.
  virtual void admit_all(State& state, std::size_t first = 0) const;

  [[nodiscard]] virtual std::unique_ptr<Engine> cpu_engine(const CpuOptions& options) const = 0;
  [[nodiscard]] virtual std::unique_ptr<Engine> cuda_engine() const = 0;
  [[nodiscard]] virtual std::unique_ptr<Reference> reference() const = 0;
  /// Why this cannot run on a GPU, or "".
  [[nodiscard]] virtual std::string why_not_cuda() const { return ""; }
  /// A small run that takes the same GPU kernels as this one.
  [[nodiscard]] virtual Config trial() const;
  /// Moves the agents of a trial together, so that they meet at once.
  virtual void crowd(State& /*state*/) const {}
  /// Runs of one model that agree in this take the same GPU kernels.
  [[nodiscard]] virtual std::string cuda_kernels() const;
  /// Whether this run is small enough to share a GPU with others.
  [[nodiscard]] virtual bool fits_a_batch() const { return false; }
  /// What the CPU engine allocates.
  [[nodiscard]] virtual double engine_bytes() const = 0;
  /// What the CUDA engine allocates: padded vectors, a cell table and a frame on its way out, too.
  [[nodiscard]] virtual double device_bytes() const {
    return engine_bytes() + 80 * static_cast<double>(agents());
  }

  /// What is recorded with each frame. The names depend on the config alone, and a snapshot
  /// without agents gives them.
  [[nodiscard]] virtual std::vector<Measure> observe(Snapshot& now) const {
    return now.observables(0);
  }
  [[nodiscard]] std::vector<Measure> observables(const State& state, const Workers& workers) const;
  /// What a finished run reports, which by default is its last observables.
  [[nodiscard]] virtual std::vector<Measure> outcomes(const State& state,
                                                      const Workers& workers) const {
    return observables(state, workers);
  }

  [[nodiscard]] bool can(Capability capability) const;
  /// With `agents.count` as a starting file set it.
  [[nodiscard]] const Config& config() const { return config_; }
  /// As TOML, with the hash of the starting file.
  [[nodiscard]] std::string stored_config() const;
  /// Null if there is none.
  [[nodiscard]] const StartFile* start_file() const;
  /// What may be amiss with the starting file, and whether delays take much memory.
  [[nodiscard]] std::vector<std::string> warnings() const;
  /// Whether one of those says that rounding takes much of a move.
  [[nodiscard]] bool start_loses_moves() const;
  [[nodiscard]] const Space& space() const { return space_; }
  [[nodiscard]] std::uint64_t seed() const { return seed_; }
  [[nodiscard]] std::size_t flock() const { return counts_[0]; }
  [[nodiscard]] std::size_t outsiders() const { return agents() - flock(); }
  /// All these are at the start.
  [[nodiscard]] std::size_t agents() const { return total_of(counts_); }
  [[nodiscard]] const Counts& counts() const { return counts_; }
  [[nodiscard]] virtual bool population_changes() const { return false; }
  [[nodiscard]] const Parts& parts() const { return parts_; }
  [[nodiscard]] const Names& property_names() const { return measure_plan_.subject.properties; }
  /// How many of them are the user's to see. The rest are a rule's own notes.
  [[nodiscard]] std::size_t shown_properties() const;
  [[nodiscard]] const FieldPlan& fields() const { return fields_; }
  [[nodiscard]] const MeasurePlan& measure_plan() const { return measure_plan_; }
  /// How many columns of a state, after its properties, count crossings of the box.
  [[nodiscard]] int image_columns() const { return image_columns_; }
  static constexpr double kMuchMemory = 1e9;
  [[nodiscard]] virtual double history_bytes() const { return 0; }
  [[nodiscard]] std::string history_notice() const;
  /// Of one whole state.
  [[nodiscard]] double state_bytes() const;
  [[nodiscard]] virtual double time_step() const { return 1; }

 protected:
  /// The config must have been through `with_start`. Species that its Parts name count themselves.
  Scenario(Config config, const Space& space, std::size_t outsiders);

  /// What steps draw from. Places at the start are drawn from `seed`.
  [[nodiscard]] std::uint64_t noise_seed() const { return noise_seed_; }
  /// With that as its seed.
  [[nodiscard]] Config config_for_steps() const;
  /// Roughly how far agents go in a step, if they start at this mean speed.
  [[nodiscard]] virtual double step_length(double speed) const {
    return time_step() * (speed > 0.1 ? speed : 0.1);
  }

  /// Draws the start of one agent.
  virtual void place(std::size_t id, float* position, float* velocity) const = 0;
  [[nodiscard]] virtual float settled_property(std::size_t /*id*/, std::size_t /*property*/,
                                               float drawn) const {
    return drawn;
  }
  /// The same as admit_all, for one agent.
  virtual void admit(std::size_t /*id*/, float* /*position*/, float* /*velocity*/) const {}

  /// A key's number as the kernels see it.
  [[nodiscard]] float real(std::string_view key) const {
    return static_cast<float>(config_.number(key));
  }

 private:
  Config config_;
  Space space_;
  std::uint64_t seed_;
  std::uint64_t noise_seed_;
  Parts parts_;
  Counts counts_;
  FieldPlan fields_;
  MeasurePlan measure_plan_;
  int image_columns_ = 0;
};

}  // namespace kelpie::detail
