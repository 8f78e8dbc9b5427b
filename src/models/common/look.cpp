#include "models/common/look.hpp"

#include "models/common/common_keys.hpp"
#include "models/common/model.hpp"
#include "models/common/obstacles.hpp"

namespace kelpie::detail {

void Look::add(const Barrier& barrier) {
  if (norm(barrier.end(1) - barrier.end(0)) == 0) {
    obstacles.push_back({barrier.end(0), barrier.radius});
  } else {
    fences.push_back({barrier.end(0), barrier.end(1), 2.0 * barrier.radius});
  }
}

Look look_of_space(const Config& config) {
  Look look;
  if (can(config, Capability::neighbour_rule)) {
    const Space space = space_of(config);
    for (const Barrier& barrier : barriers_of(config, space)) look.add(barrier);
    if (can(config, Capability::goal)) look.goal_radius = config.number("goal.radius");
    if (can(config, Capability::goal) && config.settings().has("goal.centre"))
      std::ranges::copy(config.per_axis("goal.centre"), look.goal.axis);
    for (int d = 0; d < space.dimensions; ++d) look.wraps[d] = space.wraps(d);
  }
  if (config.word("space.boundary") == "open") return look;
  std::vector<double> size = config.per_axis("space.size");
  size.resize(3);
  const Point half = 0.5 * Point{size[0], size[1], size[2]};
  look.corners = {Point{} - half, half};
  return look;
}

}  // namespace kelpie::detail
