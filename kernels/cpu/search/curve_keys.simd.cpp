#include "kernels/cpu/lanes.hpp"
#include "kernels/cpu/search/agent_tree.hpp"

namespace kelpie::detail {
namespace {

template <int D>
__attribute__((flatten)) void find_keys(const Columns& agents, IndexRange places,
                                        const Space& space, Wide* keys) {
  for (std::uint32_t at = places.begin; at < places.end; at += kLanes) {
    Vec<Lanes, D> position;
    for (int d = 0; d < D; ++d) position[d] = Lanes::load(agents.position[d] + at);
    const CurvePoint<Lanes, D> point(position, space);
    const Spilled<std::uint32_t> parts[] = {
        Spilled<std::uint32_t>(point.cube), Spilled<std::uint32_t>(point.digits[0]),
        Spilled<std::uint32_t>(point.digits[1]),
        Spilled<std::uint32_t>(D == 3 ? point.digits[D - 1] : UintLanes())};
    for (std::size_t i = 0; i < kLanes; ++i)
      keys[at + i] =
          curve_key(parts[0].lane[i], parts[1].lane[i], parts[2].lane[i], parts[3].lane[i]);
  }
}

}  // namespace

/// Writes whole vectors, so `places` must end at a multiple of 16, or at the last agent.
template <Simd>
void find_curve_keys(const Columns& agents, IndexRange places, const Space& space, Wide* keys) {
  (space.dimensions == 2 ? find_keys<2> : find_keys<3>)(agents, places, space, keys);
}

template void find_curve_keys<Simd::KELPIE_SIMD>(const Columns&, IndexRange, const Space&, Wide*);

}  // namespace kelpie::detail
