#pragma once

#include "render/scene.hpp"

namespace kelpie::detail {

/// Draws the layers of one picture, from the back: backdrop, trails, agents, legend.
class Painter {
 public:
  /// `mark` is the length of an agent's arrowhead, in pixels.
  Painter(Canvas& canvas, const Scene& scene, const Camera& camera, const Theme& theme, float mark);

  void backdrop();
  /// The moves between two frames of the same agents. `freshness` rises to 1 for the latest.
  void trails(const State& from, const State& to, std::size_t flock_rows, float freshness);
  /// Each agent and obstacle as a shape of its own.
  void marks(const State& frame, bool with_flock);
  /// The flock as light that adds up, coloured by heading.
  void density(const State& frame);
  void legend(std::uint64_t step);

 private:
  [[nodiscard]] Colour colour_of(Point velocity) const;
  [[nodiscard]] Colour faint(float strength) const {
    return mix(theme_.paper, theme_.ink, strength);
  }
  void edge(Point from, Point to, Colour colour);
  void ground(double height);
  void agent(const State& frame, std::size_t id, const Projected& seen);
  void obstacle(const Scene::Sphere& sphere, const Projected& seen);

  Canvas& canvas_;
  const Scene& scene_;
  const Camera& camera_;
  Theme theme_;
  float mark_;
  float stroke_;  ///< A thin line at this size of picture.
  std::array<Colour, 256> wheel_;
};

}  // namespace kelpie::detail
