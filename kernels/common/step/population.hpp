#pragma once

#include <memory>

#include "kernels/common/step/flock_part.hpp"

namespace kelpie::detail {

/// What a changing population remembers, with which its state's memory starts.
struct Ledger {
  struct Entry {
    double births = 0;
    double deaths = 0;
    double first_death = 0;  ///< Steps, as counted once they are taken.
    double last_death = 0;
    double sum_of_death_steps = 0;
  };

  double next_id = 0;
  std::vector<Entry> species;

  explicit Ledger(const Counts& start);
  /// Empty memory, as of a state without agents, gives no species.
  explicit Ledger(const std::vector<double>& memory);
  [[nodiscard]] std::vector<double> memory() const;

  void record_deaths(const Counts& deaths, std::uint64_t step);
};

std::string over_the_limit(std::size_t agents, std::uint64_t step, std::size_t limit);

/// The engine itself, or if agents are born or die, one that drives it and keeps the ledger.
/// The newborn of a step take the next ids in the order of their parents'.
std::unique_ptr<Engine> with_population(const FlockSetup& setup,
                                        std::unique_ptr<FlockEngine> engine,
                                        double most_that_fit = kInfinity);

}  // namespace kelpie::detail
