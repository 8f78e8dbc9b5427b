#pragma once

#include "run/engine/backend.hpp"

namespace kelpie::detail {

/// Many herds of one config, whose dogs are steered from outside and which step together.
class Episodes {
 public:
  /// Where to write each herd, as [herd]...
  struct Sight {
    float* sheep;    ///< [sheep][axis]
    float* dogs;     ///< [dog][axis]
    float* summary;  ///< The flock's centre, its farthest sheep, and their mean distance from the
                     ///< goal.
    std::int64_t* steps;
    bool* success;
  };
  static constexpr std::size_t kSummary = 5;
  /// In place of a seed.
  static constexpr std::int64_t kGoOn = -1;
  static constexpr std::int64_t kConfigsSeed = -2;  ///< 0 if it sets none.

  /// Throws InputError unless it is a shepherd's config.
  Episodes(const Config& config, std::size_t count, int threads);

  [[nodiscard]] const Scenario& example() const { return *example_; }
  [[nodiscard]] std::size_t count() const { return herds_.size(); }

  /// Starts each herd that has a seed afresh. The others take a step, if there are
  /// `actions`: [herd][dog][axis], in units of the dogs' speed.
  void advance(std::span<const std::int64_t> seeds, std::span<const float> actions,
               const Sight& sight);

 private:
  struct Episode {
    std::unique_ptr<Engine> engine;
    State state;
    std::vector<float> steps;
  };

  void show(std::size_t herd, const Sight& sight);

  std::unique_ptr<Scenario> example_;
  Backend each_;
  int team_;
  std::vector<Episode> herds_;
};

}  // namespace kelpie::detail
