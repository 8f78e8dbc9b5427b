#pragma once

#include "kernels/common/search/grid.hpp"

namespace kelpie::detail {

/// The id of an empty slot.
inline constexpr std::uint32_t kNoAgent = ~0U;

/// A whole agent, on its way between ranks or from a step to the next sort. In 2D, z is 0.
struct AgentRecord {
  float position[3];
  float velocity[3];
  std::uint32_t id;
};

/// The rows of one species' grid that an engine steps. By default that is all of them.
struct Slab {
  int axis = 1;  ///< y or z.
  GridAxis rows;
  int first = 0;
  int end = 1;

  [[nodiscard]] KELPIE_INLINE bool is_everything() const { return first <= 0 && end >= rows.cells; }
  [[nodiscard]] KELPIE_INLINE bool holds(float coordinate) const {
    const int row = rows.cell(coordinate);
    return row >= first && row < end;
  }
};

}  // namespace kelpie::detail
