#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "kelpie/config.hpp"
#include "kelpie/error.hpp"
#include "kelpie/state.hpp"

namespace kelpie {

/// Where a simulation runs. Among `cpu` and `cuda`, none of this changes a bit of the results.
struct Hardware {
  std::string backend = "auto";  ///< auto, cuda, cpu or reference.
  int threads = 0;               ///< 0 takes the cores that this process may use.
  std::string simd = "auto";     ///< auto, avx512, avx2 or portable.
};

/// A config's agents on a back end, to be stepped from a program.
class Simulation {
 public:
  explicit Simulation(const Config& config, const Hardware& hardware = {});
  Simulation(Simulation&&) noexcept;
  Simulation& operator=(Simulation&&) noexcept;
  ~Simulation();

  /// Takes `steps` steps, or fewer if the model ends by itself. Throws RunError if an agent
  /// turns non-finite, or the population passes its limit.
  void advance(std::uint64_t steps = 1);

  [[nodiscard]] std::uint64_t steps_taken() const;
  /// Whether the model has ended by itself, as when the sheep are home.
  [[nodiscard]] bool finished() const;
  /// Whether it has finished, and in success.
  [[nodiscard]] bool succeeded() const;

  [[nodiscard]] State state() const;
  /// The same without its `history`, which may be far larger than the rest.
  [[nodiscard]] State present() const;
  /// Replaces the state with one of the same shape. If agents are born or die, any of this
  /// config's states will do.
  void set_state(const State& state);
  /// In the order of a state's `properties` and `fields`. A rule may keep notes after those.
  [[nodiscard]] std::vector<std::string> property_names() const;
  [[nodiscard]] std::vector<std::string> field_names() const;
  /// The cells of each field along x, y and, in 3D, z. Empty without fields.
  [[nodiscard]] std::vector<std::size_t> field_cells() const;

  /// The back end in use: never "auto".
  [[nodiscard]] std::string backend() const;
  /// What the user should be told, as that "auto" passed over a GPU that is there. Steps may add
  /// to them.
  [[nodiscard]] std::vector<std::string> warnings() const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace kelpie
