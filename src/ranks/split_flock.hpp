#pragma once

#include "base/ranks.hpp"
#include "kernels/common/engine_wrapper.hpp"
#include "ranks/decomposition.hpp"

namespace kelpie::detail {

/// One flock over several ranks, each stepping a slab of space with its own `part`. Its states
/// hold this rank's portion of the agents, by id.
class SplitFlock final : public EngineWrapper<FlockEngine> {
 public:
  SplitFlock(FlockSetup setup, std::unique_ptr<FlockEngine> part, const Ranks& ranks);

  /// What cannot be split, such as "a model with fields", or "".
  static std::string what_stays_whole(const FlockSetup& setup);

  void load(const State& state) override;
  void advance(std::uint64_t steps) override;
  std::function<void()> start_read(State& into) override;
  [[nodiscard]] Ending ending() const override { return ending_; }
  /// No one GPU holds them all.
  std::optional<FlockView> show() override { return std::nullopt; }

  struct Traffic {
    double agents_sent_per_step;  ///< By all ranks together.
    double largest_share;         ///< Of the agents, on any one rank.
  };
  [[nodiscard]] Traffic traffic();

 private:
  void rebalance(const std::vector<AgentRecord>& sample, std::size_t represented);
  /// Sends each agent to every rank that needs it, and returns those sent here.
  [[nodiscard]] AgentRecords route(int species, const AgentRecords& agents, bool to_self_too);
  /// Sends the next `counts[r]` agents to each rank r.
  [[nodiscard]] AgentRecords exchange(AgentRecords agents, std::vector<std::size_t> counts) const;
  void take_step();

  FlockSetup setup_;
  const Ranks& ranks_;
  std::optional<Decomposition> slabs_;
  Ending ending_ = Ending::none;  ///< Of all the ranks.
  bool halo_in_place_ = false;
  std::uint64_t steps_taken_ = 0;
  std::uint64_t agents_sent_ = 0;
};

}  // namespace kelpie::detail
