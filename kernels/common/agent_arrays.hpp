#pragma once

#include "kelpie/rule.hpp"
#include "kernels/common/one_lane.hpp"

namespace kelpie::detail {

/// One species in sorted order, for kernels that look agents up by their place. Its vectors and ids
/// are one in every `kStride` of their arrays.
template <int kStride>
struct AgentArrays {
  static constexpr int kApart = kStride;

  const float* position[3];
  const float* velocity[3];
  const std::uint32_t* id;
  const float* properties;
  std::size_t property_stride;

  [[nodiscard]] KELPIE_INLINE std::uint32_t id_at(std::uint32_t place) const {
    return gathered<kStride>(id, place);
  }
  [[nodiscard]] KELPIE_INLINE float coordinate_at(std::uint32_t place, int d) const {
    return gathered<kStride>(position[d], place);
  }

  /// All but the position. `place` is one for all lanes, or one for each.
  template <int D, int P, class Place, class Record>
  KELPIE_INLINE void fill(Record& record, const Place& place) const {
    for (int d = 0; d < D; ++d) record.velocity[d] = gathered<kStride>(velocity[d], place);
    record.id = gathered<kStride>(id, place);
    if constexpr (P > 0) {
      for (int k = 0; k < P; ++k)
        record.property[k] = gathered(properties + k * property_stride, place);
    }
  }

  template <class Real, int D>
  [[nodiscard]] KELPIE_INLINE Vec<Real, D> position_at(const UintOf<Real>& place) const {
    Vec<Real, D> at;
    for (int d = 0; d < D; ++d) at[d] = gathered<kStride>(position[d], place);
    return at;
  }

  template <class Real, int D, int P>
  [[nodiscard]] KELPIE_INLINE Agent<Real, D, P> agent_at(const UintOf<Real>& place) const {
    Agent<Real, D, P> agent;
    agent.position = position_at<Real, D>(place);
    fill<D, P>(agent, place);
    return agent;
  }
};

}  // namespace kelpie::detail
