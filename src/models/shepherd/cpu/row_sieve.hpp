#pragma once

#include "models/shepherd/cpu/herd_rows.hpp"
#include "models/shepherd/cpu/nearby.hpp"

namespace kelpie::herding {
inline namespace KELPIE_SIMD {

/// Lists the agents in one surround after another. That is quick if each is near the last.
class RowSieve {
 public:
  KELPIE_INLINE explicit RowSieve(const detail::SortedAgents& agents)
      : agents_(agents), position_{agents.columns().position[0], agents.columns().position[1]} {}

  /// Call before going back to the start of a row.
  KELPIE_INLINE void rewind() { ++sweep_; }

  /// Returns false if there are too many agents, or too many rows.
  KELPIE_INLINE bool operator()(const Surround& surround, Nearby& nearby) {
    const float reach = HerdRows::safely(square_root(surround.reach2));
    const detail::CellSpan ys = HerdRows::span(agents_, surround.low[1], surround.high[1], reach);
    if (ys.last - ys.first >= kStrips) return false;
    Nearby found = nearby;
    found.count = 0;
    const float* const position[2] = {position_[0], position_[1]};
    for (int y = ys.first; y <= ys.last; ++y) {
      const Strip& strip = strip_from(y, surround.low[0], reach);
      const std::size_t end = strip.agents.end;
      for (std::size_t at = strip.cursor; at < end; at += kLanes) {
        if (position[0][at] - surround.high[0] > reach) break;
        if (found.count > HerdRows::kMostNearby - kLanes) return false;
        const std::uint32_t in_row = end - at < kLanes ? (1U << (end - at)) - 1 : ~0U;
        found.append(position, at, surround.holds(load(position, at)).bits() & in_row);
      }
    }
    nearby.count = found.count;
    return true;
  }

 private:
  static constexpr int kStrips = 64;

  struct Strip {
    int y = -1;
    std::uint32_t sweep = 0;
    detail::IndexRange agents = {};
    std::uint32_t cursor = 0;
  };

  /// With its cursor at the first agent that is no more than `reach` behind `x`, or before that.
  KELPIE_INLINE const Strip& strip_from(int y, float x, float reach) {
    Strip& strip = strips_[y % kStrips];
    const float* xs = position_[0];
    if (strip.y != y || strip.sweep != sweep_) {
      const detail::IndexRange row = strip.y == y ? strip.agents : agents_.row(y, 0);
      strip = {y, sweep_, row, InRows::first_within(xs, row, x, reach)};
      return strip;
    }
    const auto [begin, end] = strip.agents;
    std::uint32_t at = strip.cursor;
    while (at > begin && !(xs[at - 1] - x < -reach))
      at -= at - begin < kLanes ? at - begin : kLanes;
    for (std::uint32_t skipped = 2 * kLanes; skipped == 2 * kLanes && at < end; at += skipped) {
      const auto behind = [&](std::uint32_t first) {
        return Wide{(Lanes::load(xs + first) - x < -reach).bits()};
      };
      skipped = __builtin_ctzll(~(behind(at) | behind(at + kLanes) << kLanes));
    }
    strip.cursor = at < end ? at : end;
    return strip;
  }

  const detail::SortedAgents& agents_;
  const float* position_[2];
  Strip strips_[kStrips];
  std::uint32_t sweep_ = 0;
};

}  // namespace KELPIE_SIMD
}  // namespace kelpie::herding
