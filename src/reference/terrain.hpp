#pragma once

#include <optional>

#include "kelpie/config.hpp"
#include "reference/all_pairs.hpp"
#include "reference/obstacles.hpp"

namespace kelpie::detail {

/// Agents are held this far from an obstacle's centre, so that rounding never leaves one inside.
double kept_out_radius(Point centre, double radius, const Space& space);

Point point_of(const Config& config, std::string_view key);

class ReferenceTerrain {
 public:
  ReferenceTerrain(const Config& config, const Space& space);

  [[nodiscard]] Bounded from_point(Point point, const Bounded& x) const;
  [[nodiscard]] Bounded toward_box(Point x) const;
  [[nodiscard]] Bounded push(Point x) const;
  [[nodiscard]] Prediction moved(Point x, Bounded velocity, double dt, CloseCalls& calls) const;

 private:
  struct Obstacle {
    Point centre;
    double radius;
  };

  Space space_;
  ReferenceObstacles fences_;
  std::optional<double> ground_;
  double margin_;
  double strength_;
  std::vector<Obstacle> obstacles_;
};

}  // namespace kelpie::detail
