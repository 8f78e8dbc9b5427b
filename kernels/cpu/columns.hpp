#pragma once

#include <cstdint>

#include "kernels/cpu/buffer.hpp"

namespace kelpie::detail {

/// A view of agents as a structure of arrays. In 2D the z arrays are null.
struct Columns {
  float* position[3] = {};
  float* velocity[3] = {};
  std::uint32_t* id = nullptr;
};

/// Owns the arrays behind a Columns.
class ColumnStore {
 public:
  ColumnStore(int dimensions, std::size_t count)
      : stride_(staggered(count)), numbers_(stride_ * 2 * dimensions), ids_(count) {
    for (std::size_t d = 0; d < static_cast<std::size_t>(dimensions); ++d) {
      view_.position[d] = numbers_.data() + stride_ * 2 * d;
      view_.velocity[d] = view_.position[d] + stride_;
    }
    view_.id = ids_.data();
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
