#pragma once

#include <algorithm>
#include <span>

#include "kernels/common/agent_record.hpp"
#include "kernels/common/engine.hpp"
#include "kernels/common/search/nearest_lists.hpp"
#include "kernels/common/search/search_plan.hpp"
#include "kernels/common/step/history.hpp"

namespace kelpie::detail {

SearchPlan plan_of(const FlockSetup& setup);
/// What claims, delays and searches in trees add to an engine, given a tree's bytes for an agent.
double bytes_of_parts(const FlockSetup& setup, double tree_bytes);

/// Whether a phase needs the tree of a species, in whose grid a search tests so many `candidates`.
template <class Candidates>
bool needs_tree(const FlockSetup& setup, const SearchPlan& plan, const Phase& phase, int species,
                Candidates candidates) {
  if (((phase.trees | phase.voronoi) >> species & 1U) != 0) return true;
  if ((phase.trees_if_crowded >> species & 1U) == 0) return false;
  return std::ranges::any_of(plan.search, [&](const std::vector<Search>& searches) {
    return NearestLists::tree_pays(candidates(searches[species]), setup.rule.uses.chosen);
  });
}

struct AgentRecords {
  std::vector<AgentRecord> agents;
  std::vector<float> properties;  ///< [agent][property]

  [[nodiscard]] std::size_t size() const { return agents.size(); }
  void append(const AgentRecords& from, std::size_t index);
  /// A row of a state, and back.
  void append(const State& from, std::size_t row, std::uint32_t id);
  void write(std::size_t index, State& to, std::size_t row) const;
  /// Gives each agent that many more properties, of 0.
  void widen(int more);
};

/// What a step did to the population.
struct Changes {
  AgentRecords born;  ///< In any order, each with its parent's id.
  std::vector<std::uint32_t> species_born;
  Counts deaths;

  void add_birth(const AgentRecord& child, const float* properties, int count,
                 std::uint32_t species);
};

/// Picks the agents whose coordinate on `axis` is not strictly between `low` and `high`, looking
/// at one slot in `stride`. By default that is every agent.
struct Selection {
  int axis = 1;
  float low = 0;
  float high = 0;
  std::uint32_t stride = 1;

  [[nodiscard]] KELPIE_INLINE bool picks(float coordinate) const {
    return coordinate <= low || coordinate >= high;
  }
};

/// An engine for a neighbour rule, which can also hold just a part of a flock. Agents outside its
/// slabs are then seen by the others in the next step, and dropped after it.
class FlockEngine : public Engine {
 public:
  void load(const State& state) final {
    load_fields(state);
    load_agents(view_of(state));
    history().load(state);
  }
  void read_history(State& into) final { history().read(into); }
  virtual History& history() = 0;
  /// The next to be taken.
  [[nodiscard]] virtual int phase() const = 0;
  /// As many as its setup counts, from the host's memory or its own processor's.
  virtual void load_agents(const FlockView& agents) = 0;

  virtual void clear(std::uint64_t step) = 0;
  virtual void add(int species, const AgentRecords& agents) = 0;
  virtual void own(int species, const Slab& slab) = 0;
  /// Copies, in no particular order.
  [[nodiscard]] virtual AgentRecords select(int species, const Selection& selection) = 0;
  /// How many slots `select` looks through.
  [[nodiscard]] virtual std::size_t slots(int species) const = 0;

  /// Of the last phase. The dead are gone, and the newborn are the caller's to add.
  [[nodiscard]] virtual Changes changes() = 0;
  virtual void load_fields(const State& state) = 0;
  virtual void read_fields(State& into) = 0;
  /// In each step, `add_others` is given this part's share of the sums over the flock.
  virtual void share_sums(std::function<void(std::span<Wide>)> add_others) = 0;
};

}  // namespace kelpie::detail
