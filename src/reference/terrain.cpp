#include "reference/terrain.hpp"

#include "config/settings.hpp"

namespace kelpie::detail {
namespace {

/// Places are given to the kernels as floats.
Point as_floats(const std::vector<double>& numbers, int dimensions) {
  Point point;
  for (int d = 0; d < dimensions; ++d) point[d] = static_cast<float>(numbers[d]);
  return point;
}

}  // namespace

double kept_out_radius(Point centre, double radius, const Space& space) {
  const double box = norm(periods_of(space));
  return radius + 16 * kRounding * (radius + norm(centre) + box);
}

Point point_of(const Config& config, std::string_view key) {
  return as_floats(config.per_axis(key), static_cast<int>(config.integer("space.dimensions")));
}

ReferenceTerrain::ReferenceTerrain(const Config& config, const Space& space)
    : space_(space),
      fences_(config, space),
      margin_(config.number("obstacles.margin")),
      strength_(config.number("obstacles.strength")) {
  if (config.word("space.ground") != "none")
    ground_ = static_cast<float>(config.number("space.ground"));
  for (const std::vector<double>& row :
       std::get<Table>(config.settings().at("obstacles.spheres").value)) {
    obstacles_.push_back({as_floats(row, space.dimensions), static_cast<float>(row.back())});
  }
}

Bounded ReferenceTerrain::from_point(Point point, const Bounded& x) const {
  return {nearest_image(x.value - point, space_), x.error + 2 * kRounding * norm(x.value - point)};
}

Bounded ReferenceTerrain::toward_box(Point x) const {
  Point back;
  for (int d = 0; d < space_.dimensions; ++d) {
    if (space_.boundary.axis[d] == Boundary::fence && std::abs(x[d]) > space_.size[d] / 2)
      back[d] = x[d] > 0 ? -1 : 1;
  }
  return {back};
}

Bounded ReferenceTerrain::push(Point x) const {
  Bounded sum;
  const auto add = [&](const Bounded& outward, double gap, double gap_error) {
    if (gap > margin_ + gap_error) return;
    sum += strength_ * std::max(0.0, 1 - gap / margin_) * outward;
    sum.error += strength_ * (gap_error / margin_ + 4 * kRounding);
  };
  if (ground_) {
    Point up;
    up[space_.dimensions - 1] = 1;
    add({up}, dot(x, up) - *ground_, 0);
  }
  for (const auto& [centre, radius] : obstacles_) {
    const Bounded out = from_point(centre, {x});
    add(u(out), norm(out.value) - radius, out.error + 4 * kRounding * norm(out.value));
  }
  const ReferenceObstacles::Wall fence = fences_.nearest({x}, ReferenceObstacles::kAnyFence);
  add(fence.outward, fence.gap, fence.gap_error);
  return sum;
}

Prediction ReferenceTerrain::moved(Point x, Bounded velocity, double dt, CloseCalls& calls) const {
  Bounded end = Bounded{x} + dt * velocity;
  const int up = space_.dimensions - 1;
  if (ground_ && calls.below(end.value[up], *ground_, end.error)) {
    end.value[up] = *ground_;
    velocity.value[up] = -velocity.value[up];
  }
  const Point step = end.value - x;
  for (const auto& [centre, radius] : obstacles_) {
    const double kept_out = kept_out_radius(centre, radius, space_);
    const Bounded out = from_point(centre, {x});
    const double slack = end.error + out.error + 8 * kRounding * (norm(out.value) + norm(step));
    const double inward = -dot(out.value, u(step));
    const double closest = norm(out.value + std::min(inward, norm(step)) * u(step));
    const bool grazes = calls.below(closest, kept_out, slack) && calls.below(0, inward, slack);
    if (!grazes && !calls.below(norm(from_point(centre, end).value), kept_out, slack)) continue;
    const Bounded normal = u(out);
    const double approach = std::min(dot(velocity.value, normal.value), 0.0);
    const double error = velocity.error + (4 * normal.error + 8 * kRounding) * norm(velocity.value);
    return {{x}, {velocity.value - 2 * approach * normal.value, error}};
  }
  return {end, velocity};
}

}  // namespace kelpie::detail
