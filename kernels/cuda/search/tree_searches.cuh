#pragma once

#include "kernels/common/search/nearest_in_tree.hpp"
#include "kernels/common/search/voronoi_lists.hpp"
#include "kernels/cuda/search/device_tree.cuh"
#include "kernels/cuda/sort/species.cuh"

namespace kelpie::detail {

using AllSpecies = std::vector<std::unique_ptr<DeviceSpecies>>;

/// A flock's trees, and the memory of the searches that go through them.
class TreeSearches {
 public:
  /// All must outlive it.
  TreeSearches(const FlockSetup& setup, const SearchPlan& plan, const AllSpecies& species)
      : setup_(setup), plan_(plan), species_(species), of_(setup.species()) {}

  /// Takes how many others share an agent's bucket, by species. Adds what it chose to `choices`.
  void choose(const std::vector<double>& crowding, std::vector<bool>& choices);
  /// Builds what a phase needs, all but the lists of the nearest, which the rule's kernel fills.
  void enqueue(const Stream& stream, int phase);

  /// All these are for the phase that was last enqueued.
  [[nodiscard]] Tree tree(int s) const { return of_[s].is_built ? of_[s].tree->view() : Tree{}; }
  [[nodiscard]] const NearestLists& lists(int s) const { return of_[s].lists; }
  [[nodiscard]] const VoronoiLists& voronoi(int s) const { return of_[s].voronoi; }
  [[nodiscard]] const SearchRoom& room() const { return room_; }

 private:
  struct OfSpecies {
    std::unique_ptr<DeviceTree> tree;
    std::vector<bool> needs_tree;  ///< By phase.
    bool is_built = false;
    DeviceBuffer<std::uint32_t> places;
    NearestLists lists;
    DeviceBuffer<std::uint32_t> voronoi_words;
    VoronoiLists voronoi;
  };

  const FlockSetup& setup_;
  const SearchPlan& plan_;
  const AllSpecies& species_;
  std::vector<OfSpecies> of_;
  DeviceBuffer<Ranked> heaps_;
  DeviceBuffer<std::uint32_t> chosen_;
  SearchRoom room_;
};

}  // namespace kelpie::detail
