// Walls that are whole cells, as in a field's grid or a lattice.
#pragma once

#include <algorithm>

#include "base/point.hpp"

namespace kelpie::detail {

/// A box between two corners, or with a radius, all that is nearer than that to a segment.
struct Region {
  Point from;
  Point to;
  double radius = -1;

  [[nodiscard]] bool holds(Point point) const {
    if (radius < 0) {
      for (int d = 0; d < 3; ++d) {
        if (point[d] < std::min(from[d], to[d]) || point[d] > std::max(from[d], to[d]))
          return false;
      }
      return true;
    }
    const Point line = to - from;
    const double along = dot(line, line) > 0 ? dot(point - from, line) / dot(line, line) : 0;
    return norm(point - from - std::clamp(along, 0.0, 1.0) * line) < radius;
  }
};

/// Visits the index of each cell from `first` to `last`, in a grid of that many `cells`.
template <class Visit>
void for_each_cell(const std::size_t (&first)[3], const std::size_t (&last)[3],
                   const int (&cells)[3], Visit visit) {
  for (std::size_t z = first[2]; z <= last[2]; ++z) {
    for (std::size_t y = first[1]; y <= last[1]; ++y) {
      for (std::size_t x = first[0]; x <= last[0]; ++x) visit((z * cells[1] + y) * cells[0] + x);
    }
  }
}

}  // namespace kelpie::detail
