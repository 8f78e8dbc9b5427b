#include "models/shepherd/table.hpp"

#include <algorithm>
#include <cstring>

#include "kernels/geometry/obstacle_table.hpp"
#include "models/shepherd/navigating_dog.hpp"

namespace kelpie::detail {
namespace {

using herding::Contents;

template <class Items>
Contents::Part append_to(std::vector<unsigned char>& table, const Items& items) {
  const std::size_t offset = (table.size() + 7) / 8 * 8;
  const std::size_t bytes = std::span(items).size_bytes();
  table.resize(offset + bytes);
  if (bytes > 0) std::memcpy(&table[offset], items.data(), bytes);
  return {static_cast<std::uint32_t>(offset), static_cast<std::uint32_t>(items.size())};
}

std::vector<herding::Vec2> as_floats(const std::vector<Point>& points) {
  std::vector<herding::Vec2> floats(points.size());
  std::ranges::transform(points, floats.begin(),
                         [](Point point) { return herding::rounded(point); });
  return floats;
}

/// By Floyd and Warshall's method. The row after the last waypoint's is the goal's.
std::vector<double> shortest_ways(const Landscape& landscape, std::vector<Point> points) {
  const std::size_t count = points.size();
  points.emplace_back();
  std::vector<double> ways;
  for (const Point& from : points) {
    for (std::size_t to = 0; to < count; ++to) {
      const bool clear = herding::NavigatingDog::in_sight(landscape.barriers.data(),
                                                          landscape.walls, points[to], from);
      ways.push_back(clear ? norm(points[to] - from) : kInfinity);
    }
  }
  for (std::size_t via = 0; via < count; ++via) {
    for (std::size_t at = 0; at < ways.size(); ++at)
      ways[at] = std::min(ways[at], ways[at - at % count + via] + ways[via * count + at % count]);
  }
  return ways;
}

}  // namespace

// The gaps in the circle and in the bars, and those between bars, keep their proportions however
// many dogs there are.
DogPlan plan_cage(std::uint32_t dogs, int bars) {
  DogPlan plan;
  const double root = std::sqrt(dogs);
  plan.ring_dogs = bars == 0 ? dogs : std::min(dogs, static_cast<std::uint32_t>(11.5 * root));
  plan.gatherers = (plan.ring_dogs + 9) / 10;
  const auto add_circle = [&](std::uint32_t count, float offset) {
    for (std::uint32_t k = 0; k < count; ++k)
      plan.posts.push_back(herding::exactly(direction((to_real(k) + offset) / to_real(count))));
  };
  add_circle(plan.gatherers, 0.05F);
  add_circle(plan.ring_dogs - plan.gatherers, 0);

  const std::uint32_t on_bars = dogs - plan.ring_dogs;
  if (bars < 0) bars = static_cast<int>(std::sqrt(0.27 * on_bars)) + 1;
  std::vector<Point> ends;
  double whole = 0;
  for (int bar = 1; bar <= bars; ++bar) {
    const double level = 2.0 * bar / (bars + 1) - 1;
    ends.push_back({level, std::sqrt(1 - level * level), 0});
    whole += 2 * ends.back()[1];
  }
  // Evenly along all the bars, end to end. None is at the very middle, which has no bearing.
  double before = 0;
  for (std::size_t k = 0, bar = 0; k < on_bars; ++k) {
    const double along = (static_cast<double>(k) + 0.4999) * whole / on_bars;
    while (bar + 1 < ends.size() && along > before + 2 * ends[bar][1]) before += 2 * ends[bar++][1];
    plan.posts.push_back({ends[bar][0], along - before - ends[bar][1], 0});
  }
  return plan;
}

void add_table(herding::HerdSetup& setup, const Landscape& landscape, const DogPlan& plan,
               float margin, float strength) {
  herding::Herd& shape = setup.shape;
  shape.gatherers = plan.gatherers;
  shape.ring_dogs = plan.ring_dogs;
  shape.ground = {static_cast<std::uint32_t>(landscape.walls), margin, strength};
  const ObstacleTable obstacles(landscape.barriers, {2, Boundary::open}, margin);
  const auto table = std::make_shared<std::vector<unsigned char>>();
  shape.contents = {
      append_to(*table, obstacles.bytes()), append_to(*table, as_floats(plan.waypoints)),
      append_to(*table, shortest_ways(landscape, plan.waypoints)),
      append_to(*table, as_floats(plan.posts)), static_cast<std::uint32_t>(table->size())};
  shape.table = table->data();
  setup.table = table;
}

}  // namespace kelpie::detail
