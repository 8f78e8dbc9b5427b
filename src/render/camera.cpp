#include "render/camera.hpp"

#include <numbers>

namespace kelpie::detail {

void Region::include(Point point, double radius) {
  for (int d = 0; d < 3; ++d) {
    low[d] = std::min(low[d], point[d] - radius);
    high[d] = std::max(high[d], point[d] + radius);
  }
}

Point Region::corner(unsigned number) const {
  Point point;
  for (int d = 0; d < 3; ++d) point[d] = ((number >> d) & 1U) != 0 ? high[d] : low[d];
  return point;
}

Camera::Camera(const Region& region, double azimuth, double elevation)
    : elevation_(elevation * std::numbers::pi / 180),
      convergence_(std::abs(elevation) == 90 ? 0 : 0.25),
      radius_(norm(region.high - region.low) / 2),
      target_(region.centre()) {
  turn_to(azimuth);
  for (unsigned corner = 0; corner < 8; ++corner) {
    const Pixel at = project(region.corner(corner)).at;
    seen_.include({at[0], at[1], 0});
  }
}

void Camera::turn_to(double azimuth) {
  const double turn = azimuth * std::numbers::pi / 180;
  right_ = {std::cos(turn), std::sin(turn), 0};
  forward_ = {-std::sin(turn) * std::cos(elevation_), std::cos(turn) * std::cos(elevation_),
              -std::sin(elevation_)};
  up_ = cross(right_, forward_);
}

void Camera::fit(int width, int height, double zoom) {
  scale_ = zoom * std::min(width / (seen_.high[0] - seen_.low[0]),
                           height / (seen_.high[1] - seen_.low[1]));
  origin_ = Point{width / 2.0, height / 2.0, 0} - scale_ * seen_.centre();
}

}  // namespace kelpie::detail
