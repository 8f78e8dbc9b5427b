#include "models/shepherd/landscape.hpp"

#include <fmt/format.h>

#include <numbers>
#include <numeric>

#include "config/settings.hpp"
#include "models/common/scenario.hpp"

namespace kelpie::detail {
namespace {

/// As floats, which are the same on every machine.
Point on_circle(double radius, double turns) {
  const Vec<float, 2> way = direction(static_cast<float>(turns));
  return radius * Point{way[0], way[1], 0};
}

}  // namespace

float goal_radius_of(const Config& config) {
  const bool fitted = config.word("goal.radius") == "auto";
  return static_cast<float>(fitted ? 10 + 2 * std::sqrt(config.number("agents.count"))
                                   : config.number("goal.radius"));
}

float field_size_of(const Config& config) {
  return static_cast<float>(config.word("space.size") == "auto"
                                ? 150 *
                                      std::sqrt(std::max(1.0, config.number("agents.count") / 200))
                                : config.number("space.size"));
}

Landscape::Landscape(const Config& config) {
  barriers = fences_of(config);
  for (const Barrier& part : barriers) names.push_back(fmt::format("fence {}", part.fence));
  if (config.word("pen.gate") != "none") add_pen(config);
  int number = 0;
  for (const Barrier& disc : spheres_of(config, {2, Boundary::open})) {
    names.push_back(fmt::format("obstacle {}", ++number));
    barriers.push_back(disc);
    if (disc.radius < 1e-3F)
      config.refuse("obstacles.spheres", names.back() + " must have a radius of 0.001 or more");
  }
  if (config.number("obstacles.cover") > 0) scatter(config);
  if (barriers.size() > kMostBarriers) {
    config.refuse(number > 0 ? "obstacles.spheres" : "obstacles.fences",
                  fmt::format("the limit is {} obstacles and lengths of fence", kMostBarriers));
  }
  // Animals slide round a disc that is not much larger than they are.
  const double small = 2 * config.number("sheep.repulsion_radius");
  for (std::size_t k = 0; k < barriers.size(); ++k) {
    if (barriers[k].radius <= small && norm(barriers[k].end(1) - barriers[k].end(0)) == 0) continue;
    std::swap(names[walls], names[k]);
    std::swap(barriers[walls++], barriers[k]);
  }
}

void Landscape::add(const std::string& name, Point from, Point to, double radius) {
  const auto real = [](double x) { return static_cast<float>(x); };
  barriers.push_back({{{real(from[0]), real(from[1])}, {real(to[0]), real(to[1])}}, real(radius)});
  names.push_back(name);
}

void Landscape::add_pen(const Config& config) {
  constexpr int kSides = 16;
  const double radius = goal_radius_of(config);
  // Thick enough to cover the goal's edge, so that no sheep outside the pen is in the goal.
  const double thickness = std::max(config.number("obstacles.fence_width") / 2, 0.02 * radius);
  const double half_gap = config.number("pen.gate") / 2 + thickness;
  if (half_gap >= radius) config.refuse("pen.gate", "must be narrower than the goal");
  if (config.word("goal.test") != "all")
    config.refuse("pen.gate",
                  "needs goal.test = \"all\", since a flock round the pen has its centre in it");
  double low = 0;
  double high = 0.25;
  for (int turn = 0; turn < 24; ++turn)
    (on_circle(radius, (low + high) / 2)[1] < half_gap ? low : high) = (low + high) / 2;
  const auto corner = [&](int k) {
    return on_circle(radius,
                     config.number("pen.bearing") / 360 + high + (1 - 2 * high) * k / kSides);
  };
  for (int k = 0; k < kSides; ++k) add("the pen's fence", corner(k), corner(k + 1), thickness);
}

void Landscape::scatter(const Config& config) {
  const double size = field_size_of(config);
  const double radius = config.number("obstacles.radius");
  const double wanted = std::round(config.number("obstacles.cover") * size * size /
                                   (std::numbers::pi * radius * radius));
  if (wanted > kMostBarriers) {
    config.refuse("obstacles.cover",
                  fmt::format("that takes {:.0f} discs, and the limit is {}; raise "
                              "obstacles.radius",
                              wanted, kMostBarriers));
  }
  const double kept_clear = goal_radius_of(config) + radius;
  const std::uint64_t seed = config.integer("seed");
  std::uint64_t attempt = 0;
  for (std::uint32_t disc = 0; disc < wanted; ++attempt) {
    if (attempt == 1000) config.refuse("obstacles.cover", "there is no room for so many discs");
    const Draw<float> draw(seed, disc, attempt, kTerrain);
    const Point centre = size * Point{draw.uniform(0), draw.uniform(1), 0};
    if (norm(centre) < kept_clear || room_at(centre) < radius) continue;
    add("a disc of obstacles.cover", centre, centre, radius);
    ++disc;
    attempt = 0;
  }
}

double Landscape::room_at(Point place) const {
  double least = kInfinity;
  for (const Barrier& barrier : barriers)
    least = std::min(least, norm(barrier.offset_to(place)) - barrier.radius);
  return least;
}

std::string Landscape::holder_of(Point place) const {
  const auto found =
      std::ranges::find_if(barriers, [&](const Barrier& one) { return one.holds(place); });
  return found == barriers.end() ? "" : names[found - barriers.begin()];
}

std::vector<Point> Landscape::waypoints(double clearance) const {
  const std::span all_walls(barriers.data(), walls);
  std::vector<Point> points;
  const auto in_sight = [&](Point a, Point b) {
    return std::ranges::none_of(all_walls, [&](const Barrier& wall) { return wall.blocks(a, b); });
  };
  // In a narrow gap it keeps closer.
  const auto try_off = [&](Point surface, Point way) {
    for (const double away : {clearance, clearance / 2, clearance / 4, clearance / 8}) {
      const Point exact = surface + away * way;
      const Point point = {static_cast<float>(exact[0]), static_cast<float>(exact[1]), 0};
      const auto is_clear = [&](const Barrier& wall) {
        return norm(wall.offset_to(point)) - wall.radius > 0.6 * away;
      };
      if (!std::ranges::all_of(all_walls, is_clear)) continue;
      const auto serves = [&](Point other) {
        return norm(other - point) < away && in_sight(other, point);
      };
      if (std::ranges::none_of(points, serves)) points.push_back(point);
      return;
    }
  };
  for (const Barrier& wall : all_walls) {
    const Point along = u(wall.end(1) - wall.end(0));
    for (int k = 0; norm(along) == 0 && k < 6; ++k)
      try_off(wall.end(0) + on_circle(1.16 * wall.radius, k / 6.0), on_circle(1, k / 6.0));
    for (int k = 0; norm(along) > 0 && k < 4; ++k) {
      const Point way =
          u((k / 2 == 0 ? -1 : 1) * along + (k % 2 == 0 ? -1 : 1) * cross({0, 0, 1}, along));
      try_off(wall.end(k / 2) + 1.42 * wall.radius * way, way);
    }
  }
  return points;
}

}  // namespace kelpie::detail
