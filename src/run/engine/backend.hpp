#pragma once

#include "kelpie/simulation.hpp"
#include "models/common/scenario.hpp"

namespace kelpie::detail {

/// A request for hardware, resolved.
struct Backend {
  enum class Kind { cpu, cuda, reference };

  Kind kind = Kind::cpu;
  CpuOptions cpu;
  /// What it runs on, and for `auto` why that was chosen.
  std::string description;
  std::string warning = {};  ///< Why a GPU that is there is not used, and what to do.
  int device = 0;

  [[nodiscard]] std::string name() const;
};

/// Checks a config's keys against each other. Throws InputError.
std::unique_ptr<Scenario> make_scenario(const Config& config);

/// For work that records nothing, and whose states must hold just the model's properties.
Config without_images(Config config);

CpuOptions cpu_options(const Hardware& hardware, const Ranks& ranks = Ranks::alone());

enum class RanksShare { a_flock, a_sweep };

/// All ranks get the same kind. Throws InputError for a name or count that is wrong, and RunError
/// for a GPU that is missing or that disagrees with the CPU on a small flock.
Backend choose_backend(const Hardware& hardware, const Scenario& scenario,
                       const Ranks& ranks = Ranks::alone(),
                       RanksShare shared = RanksShare::a_flock);

/// Throws InputError unless `at_once` copies of the run fit, each with `states` whole states.
void check_memory(const Scenario& scenario, const Backend& backend, int states, int at_once = 1,
                  const Ranks& ranks = Ranks::alone());

/// Throws InputError if there are several ranks and the model cannot be split.
std::unique_ptr<Engine> make_engine(const Scenario& scenario, const Backend& backend,
                                    const Ranks& ranks = Ranks::alone());

}  // namespace kelpie::detail
