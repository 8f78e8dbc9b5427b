#pragma once

#include <memory>
#include <span>
#include <vector>

#include "kernels/geometry/queries.hpp"

namespace kelpie::detail {

/// Makes and owns the bytes of an Obstacles.
class ObstacleTable {
 public:
  ObstacleTable() = default;
  /// Each cell lists, in their order, the barriers that come within `margin` of it.
  ObstacleTable(const std::vector<Barrier>& barriers, const Space& space, float margin = 0);

  /// Empty if there are no barriers.
  [[nodiscard]] std::span<const std::byte> bytes() const {
    return bytes_ ? std::span(*bytes_) : std::span<std::byte>();
  }
  [[nodiscard]] const Obstacles& all() const {
    return *reinterpret_cast<const Obstacles*>(bytes_->data());
  }
  /// Of a copy of its bytes, as on a GPU.
  [[nodiscard]] ObstacleView view_at(const std::byte* copy) const;

  bool stops_moves = false;

 private:
  std::shared_ptr<std::vector<std::byte>> bytes_;  ///< Copies share them.
};

}  // namespace kelpie::detail
