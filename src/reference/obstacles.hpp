#pragma once

#include "kelpie/config.hpp"
#include "reference/reference.hpp"

namespace kelpie::detail {

/// Fences and spheres, met by testing them all and searching along the move. Its bounds are how far
/// the answers move when the inputs do.
class ReferenceObstacles {
 public:
  static constexpr int kEverything = 0;
  static constexpr int kAnyFence = -1;

  struct Wall {
    Bounded outward;
    double gap;
    double gap_error;
  };

  ReferenceObstacles(const Config& config, const Space& space);

  /// `fence` may also be one's number, from 1.
  [[nodiscard]] Wall nearest(const Bounded& at, int fence) const;
  /// Cuts the move from `from` to `next` short. If it `jumps`, that is to the nearest image.
  void keep_out(const Bounded& from, Prediction& next, bool jumps) const;

 private:
  struct Piece {
    Point from;
    Point to;
    double radius;
    int fence;

    [[nodiscard]] Point offset_to(Point at) const;
  };

  /// Every image of every piece that comes within `reach`.
  [[nodiscard]] std::vector<Piece> pieces_near(Point at, double reach) const;
  static std::pair<Point, Point> slid(const std::vector<Piece>& pieces, Point at, Point rest,
                                      Point velocity, double skin);

  Space space_;
  std::vector<Piece> pieces_;
  double skin_ = 0;
};

}  // namespace kelpie::detail
