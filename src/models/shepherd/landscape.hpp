// A field's obstacles, fences and pen, as its config lays them out.
#pragma once

#include "kelpie/config.hpp"
#include "models/common/obstacles.hpp"

namespace kelpie::detail {

float goal_radius_of(const Config& config);
/// L.
float field_size_of(const Config& config);

struct Landscape {
  std::vector<Barrier> barriers;
  std::vector<std::string> names;  ///< Of each, such as "obstacle 2".
  std::size_t walls = 0;           ///< The first: all but the small discs.

  /// Throws InputError.
  explicit Landscape(const Config& config);

  /// The name of one that holds the place, or "".
  [[nodiscard]] std::string holder_of(Point place) const;
  /// Places about `clearance` off the walls' ends, for routes to turn at.
  [[nodiscard]] std::vector<Point> waypoints(double clearance) const;

 private:
  void add(const std::string& name, Point from, Point to, double radius);
  void add_pen(const Config& config);
  void scatter(const Config& config);
  [[nodiscard]] double room_at(Point place) const;
};

}  // namespace kelpie::detail
