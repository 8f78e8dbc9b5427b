#pragma once

#include "kernels/common/search/tree.hpp"
#include "kernels/cpu/sort/sorted_agents.hpp"

namespace kelpie::detail {

/// Builds and owns the Tree of one species.
class AgentTree {
 public:
  /// Two keys and places while they are sorted; then the entry, and its share of the nodes.
  static constexpr double kBytesPerAgent = 1.5 * 24 + 2 * (20 + 8);

  /// Call on every thread of a team.
  void build(const SortedAgents& agents, const Space& space, Simd simd);
  [[nodiscard]] const Tree& view() const { return tree_; }
  /// After this, a build for that many allocates nothing.
  void make_room(std::uint32_t count);

 private:
  /// Sorts a range that is in copy `from` of the keys and places, and leaves it in copy 0.
  void sort(IndexRange range, int from);

  Buffer<Wide> keys_[2];
  Buffer<std::uint32_t> places_[2];
  Buffer<float> positions_[3];
  Buffer<std::uint32_t> ids_;
  Buffer<std::uint32_t> entry_places_;
  Buffer<TreeNode> nodes_;
  Tree tree_ = {};
};

template <Simd>
void find_curve_keys(const Columns& agents, IndexRange places, const Space& space, Wide* keys);

}  // namespace kelpie::detail
