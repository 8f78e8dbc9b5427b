// What both back ends find among the neighbours of one species, once it is sorted into a grid. All
// that is added over agents or pairs is whole numbers, so the order does not matter.
#pragma once

#include "base/point.hpp"
#include "kernels/common/measure/clusters.hpp"
#include "kernels/common/search/tree_search.hpp"
#include "kernels/common/step/sums.hpp"

namespace kelpie::detail {

/// Agents by row, as they go into the grid. There each has an arrow in place of its velocity: its
/// heading, or its scaled difference from the mean.
struct Members {
  const float* position;
  const float* velocity;
  std::uint32_t count;
  bool headings = false;
  Point mean_velocity = {};
  double scale = 1;

  template <int D>
  [[nodiscard]] KELPIE_INLINE Agent<float, D> agent(std::uint32_t row) const {
    Agent<float, D> agent = {{}, {}, row};
    for (int d = 0; d < D; ++d) {
      const std::size_t at = std::size_t{row} * D + d;
      agent.position[d] = position[at];
      agent.velocity[d] = static_cast<float>(scale * (velocity[at] - mean_velocity[d]));
    }
    if (headings) agent.velocity = unit(agent.velocity);
    return agent;
  }
};

struct Questions {
  float radius = 0;  ///< 0 if only the nearest is asked for.
  bool nearest = false;
  bool alignment = false;
  bool clusters = false;
};

/// Over all members.
struct Answers {
  enum Sum {
    kNeighbours,
    kClusters,
    kLonely,  ///< Those whose nearest is not known.
    kNearest,
    kAlignment = kNearest + kLimbs,
    kSums = kAlignment + kLimbs
  };
  Wide sums[kSums] = {};
  Wide largest_cluster = 0;

  KELPIE_INLINE void merge_into(Answers& all) const {
    for (int k = 0; k < kSums; ++k) {
      if (sums[k] != 0) atomic_add(all.sums + k, sums[k]);
    }
    atomic_max(&all.largest_cluster, largest_cluster);
  }
};

/// What one member, or one in each lane, has met so far.
template <class Real, int D>
struct Encounters {
  UintOf<Real> neighbours = 0U;
  Real nearest2 = kInfinity;
  Vec<Real, D> headings = {};  ///< Its own too.

  KELPIE_INLINE void meet(const Neighbour<Real, D>& other, const MaskOf<Real>& is_self) {
    neighbours = incremented(neighbours, other.in_range);
    nearest2 = lesser(nearest2, select(is_self, Real(kInfinity), other.distance2));
  }
  KELPIE_INLINE void align(const Neighbour<Real, D>& other) {
    headings += masked(other.in_range, other.velocity);
  }
};

/// Arrays by sorted place.
struct Neighbourhoods {
  Questions questions;
  std::uint32_t* neighbours;
  float* nearest2;  ///< Infinite until it is found.
  float* alignment;
  Clusters clusters;
  std::uint32_t* cluster_size;  ///< At its root.

  static constexpr std::size_t kBytesPerAgent = 20;

  KELPIE_INLINE void reset(std::uint32_t place) const {
    neighbours[place] = cluster_size[place] = 0;
    nearest2[place] = kInfinity;
    clusters.parent[place] = place;
  }

  /// The count included the member itself.
  template <class Real, int D>
  KELPIE_INLINE void keep(const MaskOf<Real>& in_use, const UintOf<Real>& place,
                          const Encounters<Real, D>& met, float reach2) const {
    const auto store = [&](std::uint32_t at, std::uint32_t count, float least2, float order) {
      neighbours[at] = count - 1;
      nearest2[at] = least2;
      alignment[at] = order;
    };
    // One that is out of range need not be the nearest.
    for_lanes(in_use, store, place, met.neighbours,
              select(met.nearest2 <= reach2, met.nearest2, Real(kInfinity)),
              length(met.headings) / to_real(met.neighbours));
  }

  /// Neighbouring places mostly share a root, so a run of them takes one atomic.
  KELPIE_INLINE void count_members(std::uint32_t first, std::uint32_t end) const {
    std::uint32_t root = first;
    std::uint32_t run = 0;
    for (std::uint32_t place = first; place < end; ++place, ++run) {
      const std::uint32_t own = clusters.root_of(place);
      if (own == root) continue;
      if (run > 0) atomic_add(cluster_size + root, run);
      root = own;
      run = 0;
    }
    if (run > 0) atomic_add(cluster_size + root, run);
  }

  KELPIE_INLINE void tally(std::uint32_t place, Answers& answers) const {
    Wide* const sums = answers.sums;
    sums[Answers::kNeighbours] += neighbours[place];
    sums[Answers::kClusters] += cluster_size[place] > 0 ? 1 : 0;
    if (cluster_size[place] > answers.largest_cluster)
      answers.largest_cluster = cluster_size[place];
    if (questions.alignment) add_to_limbs(alignment[place], sums + Answers::kAlignment);
    if (questions.nearest && !add_to_limbs(square_root(nearest2[place]), sums + Answers::kNearest))
      ++sums[Answers::kLonely];
  }

  /// Finds the nearest of those members that have none within the radius.
  template <class Real, int D, int kStride>
  KELPIE_INLINE void search_tree(const TreeQuery<kStride>& query, std::uint32_t entry,
                                 const UintOf<Real>& place, const MaskOf<Real>& in_use) const {
    const MaskOf<Real> lonely = in_use && gathered(nearest2, place) == kInfinity;
    if (!any(lonely)) return;
    struct Anyone {};
    const Anyone anyone;
    TreeSearch<Real, D, Anyone, kStride> search(anyone, query);
    search.find(entry, place);
    for_lanes(
        lonely, [&](std::uint32_t at, float least2) { nearest2[at] = least2; }, place,
        search.nearest2());
  }
};

/// Pairs by their distance, each counted from both ends.
struct PairBins {
  static constexpr int kMost = 2000;

  int bins;
  float bins_per_length;

  [[nodiscard]] KELPIE_INLINE int bin_of(float distance) const {
    const auto bin = static_cast<int>(distance * bins_per_length);
    return bin < bins ? bin : bins - 1;
  }
  /// Of two arrows, scaled so that little is lost.
  KELPIE_INLINE static Wide whole(float product) {
    return static_cast<Wide>(static_cast<long long>(product));
  }
};

}  // namespace kelpie::detail
