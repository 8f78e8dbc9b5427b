#pragma once

#include "kernels/common/agent_arrays.hpp"
#include "kernels/common/atomics.hpp"

namespace kelpie::detail {

/// Each agent's Voronoi neighbours, in the order of voronoi_cell.hpp. Lists lie in any order.
struct VoronoiLists {
  /// An edge has 28 bits for a place, and then two for the image along each axis.
  static constexpr std::size_t kMostAgents = 250'000'000;
  static constexpr double kBytesPerAgent = 32;

  std::uint32_t* first = nullptr;  ///< By place.
  std::uint32_t* count = nullptr;
  std::uint32_t* edges = nullptr;
  std::uint32_t* used = nullptr;  ///< Of the edges. It must be 0 before they are found.
  std::uint32_t room = 0;
  float period[2] = {};

  /// No triangulation has over 6 edges for each agent.
  static std::size_t words_for(std::size_t agents) { return 8 * agents + 65; }
  static VoronoiLists in(std::uint32_t* words, std::size_t agents, float x_period, float y_period) {
    return {words + 1,
            words + 1 + agents,
            words + 1 + 2 * agents,
            words,
            static_cast<std::uint32_t>(6 * agents + 64),
            {x_period, y_period}};
  }

  KELPIE_INLINE static std::uint32_t edge(std::uint32_t place, int x_image, int y_image) {
    return place << 4U | static_cast<std::uint32_t>(4 * y_image + x_image + 5);
  }

  /// Gives a place its list, at `at` among the edges. Returns how many of them have room.
  [[nodiscard]] KELPIE_INLINE std::uint32_t open(std::uint32_t place, std::uint32_t at,
                                                 std::uint32_t size) const {
    first[place] = at;
    return count[place] = at + size <= room ? size : 0;
  }

  template <int P, class Real, int D, class Arrays, class Visit>
  KELPIE_INLINE void for_each(const UintOf<Real>& own, const Vec<Real, D>& position,
                              const Arrays& others, Visit& visit) const {
    using Uint = UintOf<Real>;
    const Uint start = gathered(first, own);
    const Uint size = gathered(count, own);
    KELPIE_KEEP_LOOP
    for (std::uint32_t k = 0; any(Uint(k) < size); ++k) {
      Neighbour<Real, D, P> other;
      other.in_range = Uint(k) < size;
      const Uint at = select(other.in_range, start + k, Uint(0U));
      const Uint edge = select(other.in_range, gathered(edges, at), Uint(0U));
      others.template fill<D, P>(other, edge >> 4);
      other.offset = others.template position_at<Real, D>(edge >> 4);
      for (int d = 0; d < 2; ++d) {
        const Real image = to_real((edge >> (2 * d)) & 3U) - 1.0F;
        other.offset[d] = other.offset[d] - mul_add(image, -period[d], position[d]);
      }
      other.distance2 = dot(other.offset, other.offset);
      visit(other);
    }
  }
};

}  // namespace kelpie::detail
