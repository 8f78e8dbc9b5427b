#pragma once

#include <array>
#include <cmath>
#include <numeric>

namespace kelpie::detail {

using Triple = std::array<double, 3>;

/// The box of a simulator's frame. Edge d has no part along the axes after d, unless it is turned.
struct FileBox {
  std::array<Triple, 3> edges = {};
  std::array<bool, 3> wraps = {};
  bool is_turned = false;

  /// A period of 0 is an axis that does not wrap.
  static FileBox of_periods(const Triple& period) {
    FileBox box;
    for (int d = 0; d < 3; ++d) {
      box.edges[d][d] = period[d];
      box.wraps[d] = period[d] > 0;
    }
    return box;
  }

  [[nodiscard]] bool wraps_at_all() const { return wraps[0] || wraps[1] || wraps[2]; }
  [[nodiscard]] double period(int d) const { return wraps[d] ? edges[d][d] : 0; }
  [[nodiscard]] bool is_tilted(int d) const {
    return wraps[d] && (is_turned || (d > 0 && edges[d][0] != 0) || (d > 1 && edges[d][1] != 0));
  }

  /// Where that many of each edge lead.
  [[nodiscard]] Triple along_edges(const Triple& counts) const {
    Triple sum = {};
    for (int d = 0; d < 3; ++d) {
      for (int axis = 0; axis < 3; ++axis) sum[axis] += counts[d] * edges[d][axis];
    }
    return sum;
  }

  /// The same move by the short way round.
  [[nodiscard]] Triple shortest(Triple move) const {
    // Nearly as good, for a move that is short beside the box.
    for (int turn = 0; is_turned && turn < 12; ++turn) {
      const Triple& edge = edges[turn % 3];
      const double length2 = std::inner_product(edge.begin(), edge.end(), edge.begin(), 0.0);
      const double along = std::inner_product(edge.begin(), edge.end(), move.begin(), 0.0);
      for (int axis = 0; wraps[turn % 3] && length2 > 0 && axis < 3; ++axis)
        move[axis] -= std::round(along / length2) * edge[axis];
    }
    for (int d = 2; d >= 0 && !is_turned; --d) {
      if (!(period(d) > 0)) continue;
      const double rest = std::remainder(move[d], period(d));
      const double turns = std::round((move[d] - rest) / period(d));
      for (int axis = 0; axis < d; ++axis) move[axis] -= turns * edges[d][axis];
      move[d] = rest;
    }
    return move;
  }
};

}  // namespace kelpie::detail
