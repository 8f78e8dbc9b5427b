#include "start/globe.hpp"

#include <fmt/format.h>

#include <numbers>

#include "base/point.hpp"

namespace kelpie::detail {
namespace {

constexpr double kEquatorRadius = 6378137;
constexpr double kEccentricity2 = 6.69437999014e-3;
constexpr double kMeanRadius = 6371009;
constexpr double kRadians = std::numbers::pi / 180;

Point up_at(double longitude, double latitude) {
  const double level = std::cos(latitude * kRadians);
  return {level * std::cos(longitude * kRadians), level * std::sin(longitude * kRadians),
          std::sin(latitude * kRadians)};
}

/// From the Earth's centre.
Point ground_below(const Point& up) {
  const double normal = kEquatorRadius / std::sqrt(1 - kEccentricity2 * up[2] * up[2]);
  return normal * Point{up[0], up[1], (1 - kEccentricity2) * up[2]};
}

std::array<double, 2> middle_of(const Tracks& tracks) {
  Point sum;
  for (const Tracks::Sighting& one : tracks.sightings)
    sum += up_at(one.position[0], one.position[1]);
  const auto degrees = [](double angle) { return std::round(angle / kRadians * 1e4) / 1e4; };
  return {degrees(std::atan2(sum[1], sum[0])),
          degrees(std::atan2(sum[2], std::hypot(sum[0], sum[1])))};
}

}  // namespace

// The azimuthal equidistant projection: distances and bearings from the centre are true.
void project_to_metres(Tracks& tracks, const StartRequest& request) {
  for (const Tracks::Sighting& one : tracks.sightings) {
    if (std::abs(one.position[0]) <= 360 && std::abs(one.position[1]) <= 90) continue;
    refuse_file(request,
                fmt::format("({:g}, {:g}) is no longitude and latitude; if these are lengths, set "
                            "tracks.degrees = false",
                            one.position[0], one.position[1]),
                one.line);
  }
  if (!tracks.map_centre) tracks.map_centre = middle_of(tracks);
  const auto [longitude, latitude] = *tracks.map_centre;
  const Point up = up_at(longitude, latitude);
  const Point east = up_at(longitude + 90, 0);
  const Point north = cross(up, east);
  double farthest = 0;
  for (Tracks::Sighting& one : tracks.sightings) {
    const Point chord = ground_below(up_at(one.position[0], one.position[1])) - ground_below(up);
    const double arc = 2 * kMeanRadius * std::asin(std::min(1.0, norm(chord) / (2 * kMeanRadius)));
    const Point place = arc * u({dot(chord, east), dot(chord, north), 0});
    one.position = {place[0], place[1], one.position[2]};
    farthest = std::max(farthest, arc);
  }
  tracks.remarks.note(
      fmt::format("in metres east and north of longitude {} and latitude {}", longitude, latitude));
  const double angle = farthest / kMeanRadius;
  if (const double stretch = angle / std::sin(angle) - 1; stretch > 0.001) {
    tracks.remarks.warn(fmt::format(
        "the tracks reach {:.0f} km from their centre, where a flat map stretches them by {:.2g}%",
        farthest / 1000, 100 * stretch));
  }
}

}  // namespace kelpie::detail
