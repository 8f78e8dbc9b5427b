#pragma once

#include "kernels/common/search/tree.hpp"
#include "kernels/cuda/sort/agents.cuh"
#include "kernels/cuda/sort/key_sort.cuh"

namespace kelpie::detail {

/// Builds and owns the Tree of one species.
class DeviceTree {
 public:
  static constexpr double kBytesPerAgent = KeySort::kBytesPerKey + 2 * (20 + 8);

  explicit DeviceTree(std::uint32_t capacity);

  [[nodiscard]] std::uint32_t capacity() const { return capacity_; }
  void enqueue_build(const Stream& stream, const DeviceGrid& agents, const Space& space);
  [[nodiscard]] const Tree& view() const { return tree_; }

 private:
  std::uint32_t capacity_;
  std::size_t entries_;
  KeySort sort_;
  DeviceArray<float> positions_;
  DeviceArray<std::uint32_t> ids_and_places_;
  DeviceArray<TreeNode> nodes_;
  Tree tree_;
};

}  // namespace kelpie::detail
