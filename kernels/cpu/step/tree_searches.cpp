// The part of FlockStep that builds trees, and lists neighbours from them before the rule runs.
#include <utility>

#include "kernels/cpu/search/voronoi.hpp"
#include "kernels/cpu/step/flock_step.hpp"

namespace kelpie::detail {

void FlockStep::plan_lists(int s) {
  const Nearest wanted = setup_.rule.nearest[s];
  const Search& search = plan.search[s][wanted.species];
  const std::size_t searchers = species[s].agents.count();
  NearestOf& own = nearest_[s];
  own.lists = {wanted, nullptr, {plan.grid[wanted.species], search}};
  if (!phase().lists) return;
  // A tree costs about as much for each agent as this many candidates do.
  constexpr std::size_t kCostOfATree = 10;
  std::size_t work = 0;
  for (Worker& worker : workers_) work += std::exchange(worker.widening[s].work, 0);
  own.steps_in_tree = work > kCostOfATree * searchers ? 64 : std::max(own.steps_in_tree - 1, 0);
  own.widens = setup_.rule.skips_nearest && wanted.reach > 0 && NearestLists::can_hold(wanted) &&
               !setup_.space.wraps_at_all() && own.steps_in_tree == 0;
  if (own.widens || searchers == 0 || wanted.count == 0 ||
      !own.lists.pay(search, species[wanted.species].agents.candidates_of(search),
                     longest_list(setup_)))
    return;
  own.lists.places = own.places.reserve(searchers * wanted.count);
  own.needs_tree = nearest_[wanted.species].needs_tree = true;
}

void FlockStep::plan_trees() {
  for (int s = 0; s < setup_.species(); ++s) {
    const auto candidates = [&](const Search& search) {
      return species[s].agents.candidates_of(search);
    };
    nearest_[s].needs_tree = needs_tree(setup_, plan, phase(), s, candidates);
  }
  for (int s = 0; s < setup_.species(); ++s) plan_lists(s);
  for (int s = 0; s < setup_.species(); ++s) {
    NearestOf& own = nearest_[s];
    const std::uint32_t agents = species[s].agents.count();
    if (own.needs_tree) own.tree.make_room(agents);
    trees_[s] = own.needs_tree ? own.tree.view() : Tree{};
    if ((phase().voronoi >> s & 1U) == 0) continue;
    own.voronoi = VoronoiLists::in(own.voronoi_words.reserve(VoronoiLists::words_for(agents)),
                                   agents, setup_.space.period(0), setup_.space.period(1));
    *own.voronoi.used = 0;
  }
}

void FlockStep::search_trees(Worker& worker) {
  const auto asks = [](Nearest wanted) { return wanted.count > 0; };
  const bool lists = setup_.rule.uses.nearest && std::ranges::any_of(setup_.rule.nearest, asks);
  if (!lists && (phase().trees | phase().trees_if_crowded | phase().voronoi) == 0) return;
#pragma omp single
  planning_.guard([&] { plan_trees(); });
  if (planning_) return;
  for (int s = 0; s < setup_.species(); ++s) {
    if (nearest_[s].needs_tree) nearest_[s].tree.build(species[s].agents, setup_.space, simd_);
  }
  for (int s = 0; s < setup_.species(); ++s) {
    const NearestLists& own = nearest_[s].lists;
    if (own.places == nullptr) continue;
    const int other = own.wanted.species;
    const TreeQuery<1> query = {nearest_[s].tree.view(),
                                nearest_[other].tree.view(),
                                species[s].agents.columns().arrays(),
                                species[other].agents.columns().arrays(),
                                plan.grid[other],
                                own.reach2(plan.search[s][other]),
                                own};
    CpuPass pass = pass_for(s, Task::find_nearest, worker);
    pass.query = &query;
    share_out(pass, worker);
#pragma omp barrier
  }
  for (int s = 0; s < setup_.species(); ++s) {
    if ((phase().voronoi >> s & 1U) == 0) continue;
    constexpr std::uint32_t kShare = 256;
#pragma omp for schedule(dynamic)
    for (std::uint32_t first = 0; first < trees_[s].keys; first += kShare) {
      const IndexRange entries = {first, std::min(first + kShare, trees_[s].keys)};
      with_simd(simd_, [&]<Simd kSimd>() {
        find_voronoi<kSimd>(trees_[s], nearest_[s].voronoi, entries);
      });
    }
  }
}

}  // namespace kelpie::detail
