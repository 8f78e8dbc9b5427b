// The ways in which a rule chooses among its neighbours, for any back end's world. That supplies
// what is searched, and a visit to all within reach.
#pragma once

#include "kelpie/detail/needs.hpp"
#include "kernels/common/search/chosen_lists.hpp"
#include "kernels/common/search/nearest_in_grid.hpp"

// Under nvcc, a world is the device's alone.
#ifdef __CUDACC__
#define KELPIE_IN_WORLD __device__ __forceinline__
#else
#define KELPIE_IN_WORLD KELPIE_INLINE
#endif

namespace kelpie::detail {

template <class World, class Real, int D, class Rule>
class Choosing {
  static constexpr int kProperties = Needs<Rule>::kProperties;
  using Other = Neighbour<Real, D, kProperties>;

 public:
  /// Those of the rule's `nearest`.
  template <class Visit>
  KELPIE_IN_WORLD void for_each_nearest(Visit visit) const {
    static_assert(Needs<Rule>::kNearest, "kUses must have nearest");
    if (world().is_idle()) return;
    NearestLists lists = world().lists();
    std::size_t first = world().first_place();
    const auto quarry = world().quarry(lists.wanted.species);
    if constexpr (Needs<Rule>::kChooses) {
      if (lists.places == nullptr && fits_the_tree(quarry, lists.wanted.count) && !kHeeds) {
        lists = listed(quarry, lists.wanted.count, quarry.search.reach2, Everyone());
        first = 0;
      }
    }
    if (lists.places != nullptr)
      return lists.for_each<kProperties>(first, world().lanes(), me().position, quarry.agents,
                                         visit);
    const auto heeds = [&](const Other& other) { return heeded(world().rule(), me(), other); };
    for_each_least(me(), lists.wanted.count, ByDistance(), heeds, world().around_nearest(), visit);
  }

  /// The nearest of a species that are `eligible`, however far. They are at most `kUses.chosen`.
  template <class Eligible, class Visit>
  KELPIE_IN_WORLD void for_each_nearest(int species, int count, Eligible eligible,
                                        Visit visit) const {
    static_assert(Needs<Rule>::kChooses, "kUses must count the rule's chosen");
    const auto quarry = world().quarry(species);
    const int most = count < world().room().most ? count : world().room().most;
    if (world().is_idle() || !fits_the_tree(quarry, most)) return;
    listed(quarry, most, kInfinity, eligible)
        .template for_each<kProperties>(0, world().lanes(), me().position, quarry.agents, visit);
  }

  /// The same within a distance, which must be in the rule's reach.
  template <class Eligible, class Visit>
  KELPIE_IN_WORLD void for_each_nearest(int species, int count, float within, Eligible eligible,
                                        Visit visit) const {
    static_assert(Needs<Rule>::kChooses, "kUses must count the rule's chosen");
    if (world().is_idle() || !(within > 0)) return;
    const auto quarry = world().quarry(species);
    if (!fits_the_tree(quarry, count))
      return for_each_least_within(species, count, within, ByDistance(), eligible, visit);
    listed(quarry, count, within * within, eligible)
        .template for_each<kProperties>(0, world().lanes(), me().position, quarry.agents, visit);
  }

  /// Those with the highest scores, ties going to the lower id. `within` must be in the reach.
  template <class Score, class Eligible, class Visit>
  KELPIE_IN_WORLD void for_each_best(int species, int count, float within, Score score,
                                     Eligible eligible, Visit visit) const {
    if (world().is_idle() || !(within > 0)) return;
    const auto key = [&](const Other& other) {
      constexpr float kLargest = 0x1.fffffep127F;
      const Real rank = Best<Real, D>::rank_of(score(other));
      return -greater(lesser(rank, Real(kLargest)), Real(-kLargest));
    };
    for_each_least_within(species, count, within, key, eligible, visit);
  }

  /// Those of its own species that share an edge of its Voronoi cell.
  template <class Visit>
  KELPIE_IN_WORLD void for_each_in_voronoi(Visit visit) const {
    static_assert(Needs<Rule>::kVoronoi, "kUses must have voronoi");
    if (world().is_idle()) return;
    world().voronoi().template for_each<kProperties>(
        world().first_place() + world().lanes(), me().position,
        world().quarry(world().species()).agents, visit);
  }

 private:
  static constexpr bool kHeeds =
      requires(Rule rule, Agent<Real, D, kProperties> me, Other other) { rule.heeds(me, other); };

  [[nodiscard]] KELPIE_IN_WORLD const World& world() const {
    return static_cast<const World&>(*this);
  }
  [[nodiscard]] KELPIE_IN_WORLD const auto& me() const { return world().before(); }

  template <class Arrays>
  [[nodiscard]] KELPIE_IN_WORLD bool fits_the_tree(const Quarry<Arrays>& quarry, int count) const {
    return quarry.tree.nodes != nullptr && quarry.tree.keys > 0 && count > 0 &&
           count <= world().room().most;
  }

  template <class Key, class Eligible, class Visit>
  KELPIE_IN_WORLD void for_each_least_within(int species, int count, float within, Key key,
                                             Eligible& eligible, Visit& visit) const {
    const auto counts = [&](const Other& other) {
      return other.distance2 <= within * within && eligible(other);
    };
    for_each_least(me(), count, key, counts, world().around(species), visit);
  }

  template <class Arrays, class Eligible>
  KELPIE_IN_WORLD NearestLists listed(const Quarry<Arrays>& quarry, int count, float reach2,
                                      Eligible eligible) const {
    const SearchRoom room = world().room();
    if (static_cast<std::uint32_t>(count) > quarry.tree.keys)
      count = static_cast<int>(quarry.tree.keys);
    const NearestLists lists = {{count}, room.places, {quarry.grid, quarry.search}};
    const ChosenLists<Real, D, kProperties, Arrays> chosen = {
        me(),  world().lanes(), world().searchers(), quarry, world().space(), room.heap,
        lists, reach2};
    world().search_once([&] { chosen.fill(eligible); });
    return lists;
  }
};

}  // namespace kelpie::detail
