#include "models/common/terrain_scenario.hpp"

#include <fmt/format.h>

#include "config/settings.hpp"

namespace kelpie::detail {
namespace {

models::Terrain terrain_of(const Config& config, const Space& space,
                           const std::vector<Barrier>& barriers) {
  const std::ptrdiff_t spheres = std::ranges::count(barriers, 0U, &Barrier::fence);
  if (spheres > models::Terrain::kMostObstacles) {
    config.refuse("obstacles.spheres", fmt::format("has {} obstacles; the limit is {}", spheres,
                                                   models::Terrain::kMostObstacles));
  }
  const auto real = [&](const char* key) { return static_cast<float>(config.number(key)); };
  const bool has_ground = config.word("space.ground") != "none";
  if (has_ground && space.wraps(space.dimensions - 1))
    config.refuse("space.ground", "needs space.boundary to be fence or open on the last axis");
  return {space,
          has_ground,
          has_ground ? real("space.ground") : 0,
          real("obstacles.margin"),
          real("obstacles.strength"),
          static_cast<int>(spheres),
          spheres < std::ssize(barriers)};
}

}  // namespace

std::vector<Key> terrain_keys() {
  using enum Key::Kind;
  return {
      {"space.ground",
       number,
       "none",
       "Height of a floor on the last axis, which agents pull up from and never pass",
       -Key::kLargest,
       Key::kLargest,
       {"none"}},
      {"obstacles.margin", number, "2",
       "How near a sphere, a fence or the ground an agent starts to steer away", Key::kSmallest},
      {"obstacles.strength", number, "5",
       "Weight of that steering at the surface; it fades to 0 at the margin"},
  };
}

Look look_of_terrain(const Config& config) {
  Look look = look_of_space(config);
  if (config.word("space.ground") != "none") look.ground = config.number("space.ground");
  return look;
}

void copy_per_axis(const Config& config, std::string_view key, float (&to)[3]) {
  const std::vector<double> numbers = config.per_axis(key);
  std::copy(numbers.begin(), numbers.end(), to);
}

TerrainScenario::TerrainScenario(const Config& config, std::size_t outsiders)
    : FlockScenario(config, outsiders, Spheres::left_to_the_rule),
      terrain_(terrain_of(config, space(), barriers())) {}

Config TerrainScenario::trial() const {
  Config small = FlockScenario::trial();
  if (config().word("agents.file").empty()) return small;
  // Agents drawn in place of the file's might find no room.
  return small.set("obstacles.spheres", "[]").set("space.ground", "none");
}

std::string TerrainScenario::obstruction(const float* position) const {
  if (terrain_.has_ground && position[space().dimensions - 1] < terrain_.ground)
    return "below the ground";
  for (int k = 0; k < terrain_.sphere_count; ++k) {
    const Barrier& sphere = barriers()[k];
    const Point out =
        nearest_image(point_at(position, space().dimensions) - sphere.end(0), space());
    if (norm(out) < sphere.radius) return fmt::format("inside obstacle {}", k + 1);
  }
  return FlockScenario::obstruction(position);
}

}  // namespace kelpie::detail
