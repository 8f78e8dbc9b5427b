#pragma once

#include <map>
#include <optional>

#include "base/findings.hpp"
#include "kernels/common/measure/flock_view.hpp"
#include "kernels/common/measure/measure_kernels.hpp"

namespace kelpie::detail {

/// The agents at one moment, wherever they are held, to be measured. Sums follow a fixed tree, so
/// their bits depend on neither the processor nor the workers. Every rank makes each call.
class Snapshot {
 public:
  /// This rank's portion, on the host. All three must outlive it.
  Snapshot(const State& state, MeasureKernels& kernels, const Ranks& ranks = Ranks::alone());
  /// All the agents, where the kernels can read them.
  Snapshot(FlockView agents, MeasureKernels& kernels);

  [[nodiscard]] const FlockView& agents() const { return agents_; }
  /// Null unless they are on the host.
  [[nodiscard]] const State* state() const { return state_; }
  [[nodiscard]] MeasureKernels& kernels() const { return kernels_; }
  [[nodiscard]] std::size_t count(std::size_t species) const {
    return species < agents_.counts.size() ? agents_.counts[species] : 0;
  }
  /// The mean that a sum over a species gives. Of nobody it is NaN.
  [[nodiscard]] double per_agent(std::size_t species, double sum) const {
    return count(species) > 0 ? sum / static_cast<double>(count(species)) : NAN;
  }
  [[nodiscard]] terms::Rows rows() const {
    return {agents_.position, agents_.velocity, kernels_.space().dimensions};
  }
  const std::vector<std::vector<float>>& fields();

  template <class Term>
  std::array<double, Term::kSums> sum(std::size_t species, const Term& term) {
    const std::vector<double> blocks = ranks_.gather_all(kernels_.fold(term, own_rows(species)));
    std::array<double, Term::kSums> total = {};
    for (std::size_t k = 0; k < blocks.size(); ++k)
      total[k % Term::kSums] = terms::combined<Term>(total[k % Term::kSums], blocks[k]);
    return total;
  }
  double sum_of_property(std::size_t species, std::size_t property) {
    return count(species) == 0 ? 0 : sum(species, terms::Column{agents_.properties[property]})[0];
  }

  /// A species as one body.
  struct Body {
    terms::Rows rows;  ///< With a periodic box cut open where that spreads it the least.
    Point centre;
    Point mean_velocity;
    std::array<double, terms::AboutCentre::kSums> sums;
  };
  const Body& body(std::size_t species);
  /// Polarisation, angular momentum, gyration radius and mean speed.
  std::vector<Measure> observables(std::size_t species);

  /// Gives every rank what `find` makes of all the agents, which the root gathers for it.
  template <class Find>
  auto of_whole(Find find) {
    using Found = decltype(find(agents_));
    if (ranks_.size() == 1) return find(agents_);
    if (!whole_) whole_ = gathered();
    return ranks_.gather_all(ranks_.is_root() ? find(view_of(*whole_)) : Found());
  }

 private:
  /// Counted from this rank's first.
  [[nodiscard]] Portion own_rows(std::size_t species) const;
  [[nodiscard]] Point best_cuts(std::size_t species);
  [[nodiscard]] State gathered() const;

  FlockView agents_;
  const State* state_ = nullptr;
  MeasureKernels& kernels_;
  const Ranks& ranks_ = Ranks::alone();
  std::map<std::size_t, Body> bodies_;
  std::optional<State> whole_;
  State fields_;
};

/// The rows of one species among all the agents.
inline Portion rows_of(const Counts& counts, std::size_t species) {
  if (species >= counts.size()) return {0, 0};
  const std::size_t first = std::reduce(counts.data(), counts.data() + species);
  return {first, first + counts[species]};
}

}  // namespace kelpie::detail
