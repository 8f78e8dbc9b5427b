#pragma once

#include <cstdint>

#include "kernels/common/agent_arrays.hpp"
#include "kernels/cpu/buffer.hpp"

namespace kelpie::detail {

/// Properties, each in a column of its own.
struct PropertyColumns {
  float* first = nullptr;
  std::size_t stride = 0;
  int count = 0;

  KELPIE_INLINE float* operator[](int k) const { return first + k * stride; }
};

/// A view of agents as a structure of arrays. In 2D the z arrays are null.
struct Columns {
  float* position[3] = {};
  float* velocity[3] = {};
  std::uint32_t* id = nullptr;
  PropertyColumns properties = {};

  [[nodiscard]] KELPIE_INLINE AgentArrays<1> arrays() const {
    return {{position[0], position[1], position[2]},
            {velocity[0], velocity[1], velocity[2]},
            id,
            properties.first,
            properties.stride};
  }
};

/// Owns the arrays behind a Columns, and a second set of properties.
class ColumnStore {
 public:
  ColumnStore(int dimensions, int properties, std::size_t count)
      : stride_(staggered(count)), numbers_(stride_ * 2 * (dimensions + properties)), ids_(count) {
    for (std::size_t d = 0; d < static_cast<std::size_t>(dimensions); ++d) {
      view_.position[d] = numbers_.data() + stride_ * 2 * d;
      view_.velocity[d] = view_.position[d] + stride_;
    }
    view_.id = ids_.data();
    view_.properties = {numbers_.data() + stride_ * 2 * dimensions, stride_, properties};
  }

  [[nodiscard]] PropertyColumns spare_properties() const {
    return {view_.properties[view_.properties.count], stride_, view_.properties.count};
  }
  [[nodiscard]] const Columns& view() const { return view_; }

 private:
  /// Keeps one agent's numbers out of one cache set, whatever the count.
  static std::size_t staggered(std::size_t count) {
    return (count + kVectorPadding + 1023) / 1024 * 1024 + 144;
  }

  std::size_t stride_;
  Buffer<float> numbers_;
  Buffer<std::uint32_t> ids_;
  Columns view_;
};

}  // namespace kelpie::detail
