// A reference follows a model's formulas plainly, in double, over all pairs. It shares only the
// config and the random draws with the kernels, so that it can catch their mistakes.
#pragma once

#include <algorithm>
#include <optional>

#include "base/point.hpp"
#include "kernels/common/engine.hpp"

namespace kelpie::detail {

/// The relative error of one rounding to float.
inline constexpr double kRounding = 0x1p-24;

/// Decides comparisons, and counts those that float arithmetic could have decided the other way.
/// Validation can then try the other outcomes instead of widening its tolerance.
class CloseCalls {
 public:
  /// Close call k is reversed if bit k of `reversed` is set.
  explicit CloseCalls(std::uint64_t reversed = 0) : reversed_(reversed) {}

  bool at_most(double a, double b, double slack) { return decide(a <= b, std::abs(a - b) < slack); }
  bool below(double a, double b, double slack) { return decide(a < b, std::abs(a - b) < slack); }
  [[nodiscard]] int count() const { return count_; }

 private:
  bool decide(bool exact, bool close) {
    if (!close) return exact;
    const bool reverse = count_ < 64 && ((reversed_ >> count_) & 1U) != 0;
    ++count_;
    return exact != reverse;
  }

  std::uint64_t reversed_;
  int count_ = 0;
};

/// A vector, and a bound on how far from it float arithmetic could end up.
struct Bounded {
  Point value;
  double error = 0;
};

/// The direction of `a`. Where terms have cancelled, its error grows accordingly.
inline Bounded u(const Bounded& a) {
  if (a.error == 0 && norm(a.value) == 0) return {};
  return {u(a.value), std::min(2.0, 2 * a.error / norm(a.value)) + 6 * kRounding};
}

inline Bounded operator*(double scale, const Bounded& a) {
  return {scale * a.value, std::abs(scale) * (a.error + 4 * kRounding * norm(a.value))};
}

inline Bounded operator+(const Bounded& a, const Bounded& b) {
  return {a.value + b.value, a.error + b.error + 2 * kRounding * (norm(a.value) + norm(b.value))};
}

inline Bounded& operator+=(Bounded& a, const Bounded& b) { return a = a + b; }

/// A sum of many terms. In whatever order they are added, each addition rounds by at most a share
/// of all their sizes.
class Sum {
 public:
  void add(const Bounded& term) {
    total_.value += term.value;
    total_.error += term.error;
    sizes_ += norm(term.value);
    ++terms_;
  }
  [[nodiscard]] int terms() const { return terms_; }
  [[nodiscard]] Bounded total() const {
    return {total_.value, total_.error + terms_ * kRounding * sizes_};
  }

 private:
  Bounded total_;
  double sizes_ = 0;
  int terms_ = 0;
};

/// One agent after one step.
struct Prediction {
  Bounded position;
  Bounded velocity;
  std::vector<double> properties = {};
  std::vector<double> property_errors = {};  ///< Empty if they are exact.
  bool dies = false;
  bool death_in_doubt = false;  ///< Rounding could decide it either way.
  bool birth_in_doubt = false;
  int child_species = -1;              ///< If it has one.
  std::vector<Prediction> child = {};  ///< Also where that is in doubt.
  Ending ending = Ending::none;
  bool ending_in_doubt = false;
  bool any_properties_do = false;  ///< For those that only speed the rule up.
};

/// The row in `after` of an agent of `before`, unless it has died.
std::optional<std::size_t> row_after(const State& before, const State& after, std::size_t agent);

class Reference {
 public:
  Reference() = default;
  Reference(const Reference&) = delete;
  Reference& operator=(const Reference&) = delete;
  virtual ~Reference() = default;

  /// Says that only these rows, and those of parents, will be asked for in the next step.
  virtual void narrow_to(const std::vector<std::size_t>& /*agents*/) {}
  /// Does whatever the predictions for one step share. `observed` is the step to be checked, if
  /// any.
  virtual void prepare(const State& /*before*/, const State* /*observed*/) {}
  /// `agent` is a row. Safe to call from several threads. The position need not be wrapped.
  [[nodiscard]] virtual Prediction predict(const State& before, std::size_t agent,
                                           CloseCalls& calls) const = 0;
  /// The same, once the engine has stopped its move at any wall.
  [[nodiscard]] Prediction expect(const State& before, std::size_t agent, CloseCalls& calls) const {
    Prediction next = predict(before, agent, calls);
    if (!stop_at_walls) return next;
    stop_at_walls(position_of(before, agent), next);
    for (Prediction& child : next.child) stop_at_walls(position_of(before, agent), child);
    return next;
  }
  /// Sets the fields of `after`, whose agents are in place.
  virtual void update_fields(const State& /*before*/, State& /*after*/) const {}
  /// How far doubts about what agents added could move a cell.
  [[nodiscard]] virtual double field_error(std::size_t /*field*/, std::size_t /*cell*/) const {
    return 0;
  }
  /// The population's limit, in a model with births.
  [[nodiscard]] virtual std::optional<std::size_t> most_agents() const { return std::nullopt; }
  /// Against a few nanoseconds.
  [[nodiscard]] virtual std::size_t cost_of_a_pair() const { return 1; }
  /// Updates the model's memory and history once the agents of `after` are in place.
  virtual void remember(const State& /*before*/, State& /*after*/) const {}
  [[nodiscard]] virtual Ending ending(const State& /*state*/) const { return Ending::none; }

  /// The first word of the history that is not what an agent gave, or "".
  [[nodiscard]] virtual std::string history_mismatch(const State& /*before*/,
                                                     const State& /*after*/) const {
    return "";
  }

  int phases = 1;
  int phase = 0;  ///< All of the above is for this one, as if it were a step.
  std::function<void(Point from, Prediction& next)> stop_at_walls;
};

/// The `reference` back end. Its arithmetic is double; its state is rounded to float each step.
std::unique_ptr<Engine> make_reference_engine(std::unique_ptr<Reference> reference,
                                              const Space& space, int threads, Crossings crossings,
                                              std::vector<std::string> property_names);

}  // namespace kelpie::detail
