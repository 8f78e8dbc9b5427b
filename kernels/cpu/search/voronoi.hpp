#pragma once

#include "kernels/common/search/tree.hpp"
#include "kernels/common/search/voronoi_lists.hpp"
#include "kernels/cpu/sort/sorted_agents.hpp"

namespace kelpie::detail {

/// Lists the neighbours of some entries of a tree, which start at a multiple of 32.
template <Simd>
void find_voronoi(const Tree& tree, const VoronoiLists& lists, IndexRange entries);

}  // namespace kelpie::detail
