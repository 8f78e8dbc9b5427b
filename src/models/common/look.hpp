#pragma once

#include <array>
#include <optional>

#include "base/counts.hpp"
#include "kelpie/config.hpp"
#include "kernels/geometry/barrier.hpp"

namespace kelpie::detail {

/// How a model is drawn, and what its pictures show besides the agents.
struct Look {
  enum class Marks {
    arrows,  ///< Coloured by heading.
    dots,    ///< For a herd, whose steps are mostly noise.
    cells,   ///< For agents that each fill a cell.
  };
  struct Sphere {
    Point centre;
    double radius;
  };
  struct Fence {
    Point from;
    Point to;
    double width;
  };

  Marks marks = Marks::arrows;
  std::array<bool, 3> wraps = {};                  ///< By axis.
  std::optional<std::pair<Point, Point>> corners;  ///< Of the box.
  std::optional<double> ground;
  Point goal;
  std::optional<double> goal_radius;
  std::vector<Sphere> obstacles;
  std::vector<Fence> fences;
  std::vector<unsigned char> rocks;  ///< For each unit cell of the box.

  void add(const Barrier& barrier);
};

/// Arrows, in a box that is centred on the origin, with a rule's obstacles and goal.
Look look_of_space(const Config& config);

}  // namespace kelpie::detail
