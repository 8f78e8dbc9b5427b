// Lists the nearest that pass a test, for the agents in some lanes, from inside their step.
#pragma once

#include "kernels/common/search/nearest_in_tree.hpp"
#include "kernels/common/search/tree_search.hpp"

namespace kelpie::detail {

/// One species, as a world's agents search it.
template <class Arrays>
struct Quarry {
  Arrays agents;
  const Grid& grid;
  const Search& search;
  const Tree& tree;  ///< Without nodes, unless it was built in this phase.
};

struct Everyone {};

template <class Real, int D, int P, class Arrays>
struct ChosenLists {
  using Other = Neighbour<Real, D, P>;

  /// As a rule that is only its test, of any type, so that all of a step's tests share one search.
  struct Test {
    static constexpr Uses kUses = {.properties = P};
    const void* eligible;
    MaskOf<Real> (*call)(const void*, const Other&);

    [[nodiscard]] KELPIE_INLINE MaskOf<Real> operator()(const Other& other) const {
      return call(eligible, other);
    }
    [[nodiscard]] KELPIE_INLINE MaskOf<Real> heeds(const Agent<Real, D, P>& /*me*/,
                                                   const Other& other) const {
      return call(eligible, other);
    }
  };

  Agent<Real, D, P> me;
  UintOf<Real> lanes;
  MaskOf<Real> in_use;
  Quarry<Arrays> quarry;
  const Space& space;
  Ranked* heap;
  NearestLists lists;
  float reach2;

  template <class Eligible>
  KELPIE_INLINE void fill(const Eligible& eligible) const {
    if constexpr (std::is_same_v<Real, float> || std::is_same_v<Eligible, Everyone>) {
      one_by_one(eligible);
    } else {
      const Test test = {&eligible, [](const void* own, const Other& other) -> MaskOf<Real> {
                           return (*static_cast<const Eligible*>(own))(other);
                         }};
      lists.wanted.count <= NearestLists::kLongestInLanes ? together(test) : one_by_one(test);
    }
  }

 private:
  KELPIE_OUT_OF_LINE void together(const Test& test) const {
    const TreeQuery<1> query = {{},          quarry.tree, {},    quarry.agents,
                                quarry.grid, reach2,      lists, reach2 < kInfinity};
    TreeSearch<Real, D, Test, 1>(test, query).run_for(me, space, lanes, in_use);
  }

  template <class Eligible>
  KELPIE_INLINE void one_by_one(const Eligible& eligible) const {
    const auto list = [&](std::uint32_t lane, std::uint32_t id, float x, float y, float z) {
      const float from[3] = {x, y, z};
      if constexpr (std::is_same_v<Real, float>) {
        list_one(eligible, lane, id, from);
      } else {
        call_list_one(eligible, lane, id, from);
      }
    };
    for_lanes(in_use, list, lanes, me.id, me.position[0], me.position[1], me.position[D - 1]);
  }

  template <class Eligible>
  KELPIE_OUT_OF_LINE void call_list_one(const Eligible& eligible, std::uint32_t lane,
                                        std::uint32_t id, const float (&from)[3]) const {
    list_one(eligible, lane, id, from);
  }

  template <class Eligible>
  KELPIE_INLINE void list_one(const Eligible& eligible, std::uint32_t lane, std::uint32_t id,
                              const float (&from)[3]) const {
    const auto accepts = [&]([[maybe_unused]] std::uint32_t place) {
      if constexpr (std::is_same_v<Eligible, Everyone>) {
        return true;
      } else {
        Other other;
        for (int d = 0; d < D; ++d) other.offset[d] = quarry.agents.coordinate_at(place, d);
        other.offset = lists.images.offset(me.position, other.offset);
        other.distance2 = dot(other.offset, other.offset);
        other.in_range = lanes == lane;
        quarry.agents.template fill<D, P>(other, place);
        return any(other.in_range && eligible(other));
      }
    };
    const int count = lists.wanted.count;
    const NearestInTree<Real, D> search(quarry.tree, lists.images, Vec<float, D>::from(from), heap,
                                        count);
    search.find(id, reach2, accepts);
    search.list(quarry.grid, reach2 < kInfinity, lists.places + std::size_t{lane} * count);
  }
};

}  // namespace kelpie::detail
