#pragma once

#include "kernels/cpu/search/agent_tree.hpp"
#include "kernels/cpu/step/field_store.hpp"
#include "kernels/cpu/step/pass.hpp"
#include "kernels/cpu/team.hpp"

namespace kelpie::detail {

/// Only a rule that asks for long lists pays for their memory.
inline int longest_list(const FlockSetup& setup) {
  return setup.rule.uses.chosen > 0 ? NearestLists::kLongestInLanes : NearestLists::kLongest;
}

/// Shares the work of a phase among threads: sort, sums, trees, scans, rule, claims and fields.
class FlockStep {
 public:
  struct Species {
    SortedAgents agents;
    std::size_t capacity = 0;
    std::size_t slots = 0;  ///< In use, empty ones included.
    Slab owned = {};
  };

  /// `setup` must outlive it.
  FlockStep(const FlockSetup& setup, Simd simd, int threads);

  /// Returns the least fault, or kNoFault.
  Fault take(std::uint64_t step, int phase, int team);
  [[nodiscard]] Changes changes() const;
  /// Of the last phase.
  [[nodiscard]] Ending ending() const;

  SearchPlan plan;
  std::vector<Species> species;
  FieldStore fields;
  History history;
  std::function<void(std::span<Wide>)> add_others_sums;

 private:
  struct alignas(64) Worker {
    std::vector<Vicinity> vicinity;
    std::vector<Vicinity> widening;  ///< By the searcher's species.
    std::vector<Vicinity> far;
    Buffer<Ranked> heap;
    Buffer<std::uint32_t> chosen;
    std::vector<Wide> limbs;
    Changes changes;
    Fault fault = kNoFault;
    Ending ending = Ending::none;
    KeptFailure failure;
  };
  struct NearestOf {
    AgentTree tree;
    bool needs_tree = false;
    Buffer<std::uint32_t> places;
    NearestLists lists;
    bool widens = false;
    int steps_in_tree = 0;  ///< That are left before widening is tried again.
    Buffer<std::uint32_t> voronoi_words;
    VoronoiLists voronoi;
  };

  [[nodiscard]] CpuPass pass_for(int s, Task task, Worker& worker) const;
  /// Cuts a species into tasks, and does not wait for the other threads.
  void share_out(CpuPass pass, Worker& worker) const;
  void step_sorted(Worker& worker);
  void apply(const CpuPass& pass, Worker& worker) const;
  void add_sums(int stage, Worker& worker);
  /// Returns where the step will find the results.
  BestScan scan_for_bests(int s, Worker& worker);
  void settle_claims();
  // These are in tree_searches.cpp.
  void plan_lists(int s);
  void plan_trees();
  void search_trees(Worker& worker);
  [[nodiscard]] const Phase& phase() const { return setup_.rule.phases[phase_]; }
  [[nodiscard]] bool has_claims() const { return setup_.rule.uses.claims >= 0 && phase().claims; }

  const FlockSetup& setup_;
  Simd simd_;
  std::uint64_t step_ = 0;
  int phase_ = 0;
  std::vector<Worker> workers_;
  std::vector<NearestOf> nearest_;  ///< By species.
  std::vector<Tree> trees_;
  std::vector<float> sums_;
  Buffer<std::uint32_t> claimed_;
  Buffer<Wide> best_claims_;
  Claims claims_;
  Buffer<std::uint32_t> history_words_;
  std::vector<Buffer<BestScan::Partial>> partials_;  ///< By species.
  KeptFailure planning_;
};

}  // namespace kelpie::detail
