#pragma once

#include <optional>

#include "io/run_reader.hpp"
#include "render/camera.hpp"

namespace kelpie::detail {

/// What a run's pictures show besides its agents.
struct Scene {
  struct Sphere {
    Point centre;
    double radius;
  };

  std::string model;
  int dimensions = 3;
  bool periodic = false;
  std::optional<Region> box;
  std::optional<double> ground;
  std::optional<double> goal_radius;
  std::vector<Sphere> obstacles;
  std::vector<unsigned char> rocks;  ///< By cell, for a lattice.

  explicit Scene(const RunReader& run);

  /// All of the scene that stays put.
  void include_in(Region& region) const;
};

/// Where a frame's agents are, leaving out a large flock's few farthest strays.
Region region_of(const State& frame);

}  // namespace kelpie::detail
