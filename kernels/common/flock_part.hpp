#pragma once

#include <span>

#include "kernels/common/engine.hpp"
#include "kernels/common/grid.hpp"

namespace kelpie::detail {

/// The id of an empty slot.
inline constexpr std::uint32_t kNoAgent = ~0U;

/// A whole agent, on its way between ranks or from a step to the next sort. In 2D, z is 0.
struct Traveller {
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

  [[nodiscard]] KELPIE_INLINE bool holds(float coordinate) const {
    const int row = rows.cell(coordinate);
    return row >= first && row < end;
  }
};

/// Picks the agents whose coordinate on `axis` is not strictly between `low` and `high`, looking
/// at one slot in `stride`. By default that is every agent.
struct Selection {
  int axis = 1;
  float low = 0;
  float high = 0;
  std::uint32_t stride = 1;

  [[nodiscard]] KELPIE_INLINE bool picks(float coordinate) const {
    return coordinate <= low || coordinate >= high;
  }
};

/// An engine for a neighbour rule, which can also hold just a part of a flock. Agents outside its
/// slabs are then seen by the others in the next step, and dropped after it.
class FlockEngine : public Engine {
 public:
  virtual void clear(std::uint64_t step) = 0;
  virtual void add(int species, std::span<const Traveller> agents) = 0;
  virtual void own(int species, const Slab& slab) = 0;
  /// Copies, in no particular order.
  [[nodiscard]] virtual std::vector<Traveller> select(int species, const Selection& selection) = 0;
  /// How many slots `select` looks through.
  [[nodiscard]] virtual std::size_t slots(int species) const = 0;
};

}  // namespace kelpie::detail
