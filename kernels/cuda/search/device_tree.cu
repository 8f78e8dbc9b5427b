#include "kernels/cuda/search/device_tree.cuh"

namespace kelpie::detail {
namespace {

template <int D>
__global__ void key_by_curve(const __grid_constant__ DeviceGrid agents, Space space,
                             KeySort::Pairs pairs) {
  const std::uint32_t i = thread_index();
  if (i >= agents.slots) return;
  pairs.values[i] = i;
  pairs.keys[i] = ~0ULL;
  if (i >= agents.count()) return;
  const CurvePoint<float, D> point(unpacked<D>(agents.agents.position[i]), space);
  pairs.keys[i] =
      curve_key(point.cube, point.digits[0], point.digits[1], D == 3 ? point.digits[D - 1] : 0);
}

__global__ void make_leaves(const __grid_constant__ Tree tree,
                            const __grid_constant__ DeviceGrid agents, const std::uint32_t* places,
                            int dimensions) {
  if (thread_index() >= tree.first_leaf) return;
  tree.make_leaf(thread_index(), places, agents.count(), agents.agents.arrays(), dimensions);
}

__global__ void join_level(const __grid_constant__ Tree tree, std::uint32_t first) {
  if (thread_index() < first) tree.join(first + thread_index());
}

}  // namespace

DeviceTree::DeviceTree(std::uint32_t capacity)
    : capacity_(capacity),
      entries_(std::size_t{Tree::leaves_for(capacity)} * Tree::kLeaf),
      sort_(capacity),
      positions_(device_array<float>(3 * entries_)),
      ids_and_places_(device_array<std::uint32_t>(2 * entries_)),
      nodes_(device_array<TreeNode>(2 * entries_ / Tree::kLeaf)),
      tree_{sort_.sorted().keys,
            {positions_.get(), positions_.get() + entries_, positions_.get() + 2 * entries_},
            ids_and_places_.get(),
            ids_and_places_.get() + entries_,
            nodes_.get(),
            1,
            0} {}

void DeviceTree::enqueue_build(const Stream& stream, const DeviceGrid& agents, const Space& space) {
  tree_.first_leaf = Tree::leaves_for(agents.slots);
  tree_.keys = agents.slots;
  stream.for_each(agents.slots, space.dimensions == 2 ? key_by_curve<2> : key_by_curve<3>, agents,
                  space, sort_.unsorted());
  sort_.enqueue(stream, agents.slots, 64);
  stream.for_each(tree_.first_leaf, make_leaves, tree_, agents, sort_.sorted().values,
                  space.dimensions);
  for (std::uint32_t first = tree_.first_leaf / 2; first > 0; first /= 2)
    stream.for_each(first, join_level, tree_, first);
}

}  // namespace kelpie::detail
