// What measures add up over agents. Each adds one row's share to `sums`, in double and with exactly
// rounded operations only, so that both processors give the same bits.
#pragma once

#include <variant>

#include "base/point.hpp"

namespace kelpie::detail::terms {

/// Agents by row. A periodic box is cut open, and those below a cut are moved past the far face.
struct Rows {
  const float* position;
  const float* velocity;
  int dimensions;
  Point cuts = {};
  Point period = {};

  [[nodiscard]] KELPIE_INLINE Point place(std::size_t row) const {
    Point x = point_at(position + row * dimensions, dimensions);
    // Agents come in no order of place, so a branch here would be a toss of a coin.
    for (int d = 0; d < 3; ++d) x[d] += period[d] * static_cast<double>(x[d] < cuts[d]);
    return x;
  }
  [[nodiscard]] KELPIE_INLINE Point motion(std::size_t row) const {
    return point_at(velocity + row * dimensions, dimensions);
  }
};

KELPIE_INLINE void add_to(double* sums, Point point) {
  for (int d = 0; d < 3; ++d) sums[d] += point[d];
}

struct Totals {
  enum Sum { kPosition = 0, kVelocity = 3, kSums = 6 };
  Rows rows;

  KELPIE_INLINE void operator()(std::size_t row, double* sums) const {
    add_to(sums + kPosition, rows.place(row));
    add_to(sums + kVelocity, rows.motion(row));
  }
};

struct AboutCentre {
  enum Sum { kHeading = 0, kTurning = 3, kArm2 = 6, kArm, kSpeed, kSums };
  Rows rows;
  Point centre;

  KELPIE_INLINE void operator()(std::size_t row, double* sums) const {
    const Point arm = rows.place(row) - centre;
    const Point velocity = rows.motion(row);
    add_to(sums + kHeading, u(velocity));
    add_to(sums + kTurning, cross(u(arm), u(velocity)));
    sums[kArm2] += dot(arm, arm);
    sums[kArm] += norm(arm);
    sums[kSpeed] += norm(velocity);
  }
};

/// How far agents reach from the centre, each way along two directions. It takes the most.
struct Extents {
  static constexpr int kSums = 4;
  Rows rows;
  Point centre;
  Point along;
  Point across;

  KELPIE_INLINE void operator()(std::size_t row, double* most) const {
    const Point arm = rows.place(row) - centre;
    const double reach[] = {dot(arm, along), -dot(arm, along), dot(arm, across), -dot(arm, across)};
    for (int k = 0; k < kSums; ++k) most[k] = reach[k] > most[k] ? reach[k] : most[k];
  }
};

struct Fluctuation2 {
  static constexpr int kSums = 1;
  Rows rows;
  Point mean_velocity;

  KELPIE_INLINE void operator()(std::size_t row, double* sums) const {
    const Point own = rows.motion(row) - mean_velocity;
    sums[0] += dot(own, own);
  }
};

/// The cosine of the heading with a direction, or with the way to a target.
struct Bearing {
  static constexpr int kSums = 1;
  Rows rows;
  Space space;
  Point toward;
  bool is_target;

  KELPIE_INLINE void operator()(std::size_t row, double* sums) const {
    const Point way = is_target ? nearest_image(toward - rows.place(row), space) : toward;
    sums[0] += dot(u(rows.motion(row)), u(way));
  }
};

/// Counts those within a radius of the origin.
struct Within {
  static constexpr int kSums = 1;
  Rows rows;
  double radius;

  KELPIE_INLINE void operator()(std::size_t row, double* sums) const {
    sums[0] += norm(rows.place(row)) <= radius ? 1 : 0;
  }
};

struct Column {
  static constexpr int kSums = 1;
  const float* values;

  KELPIE_INLINE void operator()(std::size_t row, double* sums) const { sums[0] += values[row]; }
};

/// Of the agents that have an origin.
struct Displacement {
  enum Sum { kSquare, kAgents, kSums };
  Rows rows;
  const std::uint32_t* id;  ///< Null if rows are ids.
  const double* origin;     ///< [id][axis], unwrapped; NaN for an agent that was not there.
  std::size_t origins;
  const float* images[3];  ///< Null where there are none.
  Point period;

  KELPIE_INLINE void operator()(std::size_t row, double* sums) const {
    const std::size_t agent = id != nullptr ? id[row] : row;
    if (agent >= origins) return;
    Point moved = rows.place(row);
    for (int d = 0; d < 3; ++d) {
      if (images[d] != nullptr) moved[d] += period[d] * images[d][row];
      if (d < rows.dimensions) moved[d] -= origin[agent * rows.dimensions + d];
    }
    if (!(dot(moved, moved) >= 0)) return;
    sums[kSquare] += dot(moved, moved);
    sums[kAgents] += 1;
  }
};

using Any =
    std::variant<Totals, AboutCentre, Extents, Fluctuation2, Bearing, Within, Column, Displacement>;

template <class Term>
KELPIE_INLINE double combined(double so_far, double more) {
  constexpr bool kTakesMost = std::is_same_v<Term, Extents>;
  return !kTakesMost ? so_far + more : more > so_far ? more : so_far;
}

/// Each periodic axis is sliced, to find where to cut it.
inline constexpr int kSlices = 64;

KELPIE_INLINE int slice_of(float x, float period) {
  const auto slice = static_cast<int>((x / period + 0.5F) * kSlices);
  return slice < 0 ? 0 : slice >= kSlices ? kSlices - 1 : slice;
}

}  // namespace kelpie::detail::terms
