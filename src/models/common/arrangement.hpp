#pragma once

#include "kernels/common/step/flock_part.hpp"
#include "models/common/flock_scenario.hpp"

namespace kelpie::detail {

/// Takes agents from where the engine placed them through a model's `start`, and draws again those
/// that end up in an obstacle or overlapping an earlier one. What a starting file gives stays.
class Arrangement {
 public:
  [[nodiscard]] static bool is_needed(const FlockScenario& scenario);

  /// Throws InputError if there is no room.
  Arrangement(const FlockScenario& scenario, const Workers& workers);

  /// This rank's portion.
  [[nodiscard]] State take();

 private:
  /// Agents that have their places, listed by hashed cell.
  struct Settled {
    double width[3] = {};
    int cells[3] = {};  ///< 0 on an axis that does not wrap.
    std::vector<std::uint32_t> latest;
    std::vector<std::uint32_t> earlier;
  };

  void require_room() const;
  void arrange();
  void settle_pending();
  void apply_start(std::uint64_t attempt);
  void restore_given(std::size_t row);
  void prepare_cells();
  /// Returns what is in the way, or "".
  [[nodiscard]] std::string try_to_settle(std::size_t row);
  [[nodiscard]] bool is_given(std::size_t row) const;
  [[nodiscard]] float radius_of(std::size_t row) const;
  [[nodiscard]] std::size_t bucket_of(Point position, int aside) const;

  const FlockScenario& scenario_;
  const Workers& workers_;
  std::size_t axes_;
  /// Whether an agent's start depends on others, so that each rank works out all of them.
  bool needs_others_;
  bool keeps_apart_;
  Portion held_;
  State drawn_;
  State given_;
  State state_;
  std::unique_ptr<FlockEngine> engine_;
  std::vector<std::size_t> pending_;
  std::optional<std::size_t> radius_column_;
  float radius_ = 0;
  Settled settled_;
};

}  // namespace kelpie::detail
