#include "reference/obstacles.hpp"

#include <utility>

#include "config/settings.hpp"

namespace kelpie::detail {
namespace {

/// The point itself, and then each way along each axis.
std::vector<Point> nudges_of(double size, int dimensions) {
  std::vector<Point> nudges(1 + 2 * dimensions);
  for (int k = 0; k < 2 * dimensions; ++k) nudges[1 + k][k / 2] = k % 2 == 0 ? size : -size;
  return nudges;
}

/// Where a convex function of 0 to 1 first falls below 0, or is falling if it starts there.
template <class Gap>
std::optional<double> first_root(Gap gap) {
  double low = 0;
  double high = 1;
  for (int turn = 0; turn < 100; ++turn) {
    const double third = (high - low) / 3;
    if (gap(low + third) <= gap(high - third)) {
      high -= third;
    } else {
      low += third;
    }
  }
  if (gap(high) >= std::min(0.0, gap(0)) - 1e-11) return std::nullopt;
  low = 0;
  for (int turn = 0; turn < 60; ++turn) (gap((low + high) / 2) < 0 ? high : low) = (low + high) / 2;
  return low;
}

}  // namespace

ReferenceObstacles::ReferenceObstacles(const Config& config, const Space& space) : space_(space) {
  const auto rows = [&](const char* key) {
    return std::get<Table>(config.settings().at(key).value);
  };
  for (const std::vector<double>& row : rows("obstacles.spheres")) {
    const std::vector<float> numbers(row.begin(), row.end());
    const Point centre = point_at(numbers.data(), space.dimensions);
    pieces_.push_back({centre, centre, numbers.back(), 0});
  }
  int fence = 0;
  for (const std::vector<double>& row : rows("obstacles.fences")) {
    const std::vector<float> corners(row.begin(), row.end());
    ++fence;
    for (std::size_t k = 2; k + 1 < corners.size(); k += 2) {
      pieces_.push_back({point_at(&corners[k - 2], 2), point_at(&corners[k], 2),
                         static_cast<float>(config.number("obstacles.fence_width") / 2), fence});
    }
  }
  double farthest = fence > 0 ? space.period(2) / 2 : 0;
  for (const Piece& piece : pieces_) {
    for (int d = 0; d < 3; ++d)
      farthest = std::max(
          farthest, std::max(std::abs(piece.from[d]), std::abs(piece.to[d])) + 1.01 * piece.radius);
  }
  skin_ = 32 * kRounding * (2 * farthest + norm(periods_of(space)));
}

Point ReferenceObstacles::Piece::offset_to(Point at) const {
  if (fence == 0) return at - from;
  at[2] = 0;
  const Point way = u(to - from);
  return at - from - std::clamp(dot(at - from, way), 0.0, norm(to - from)) * way;
}

std::vector<ReferenceObstacles::Piece> ReferenceObstacles::pieces_near(Point at,
                                                                       double reach) const {
  std::vector<Piece> near;
  for (const Piece& piece : pieces_) {
    const Point middle = 0.5 * (piece.from + piece.to);
    std::vector<Piece> images = {piece};
    for (int d = 0; d < (piece.fence > 0 ? 2 : 3); ++d) {
      const double period = space_.period(d);
      if (period == 0) continue;
      const double span = std::min(reach, 65 * period) + norm(piece.to - middle) + piece.radius;
      const int aside =
          static_cast<int>((std::isinf(reach) ? norm(piece.to - middle) : span) / period + 1);
      for (const Piece& unmoved : std::exchange(images, {})) {
        for (int n = -aside; n <= aside; ++n) {
          Piece& image = images.emplace_back(unmoved);
          const double shift = (std::round((at[d] - middle[d]) / period) + n) * period;
          image.from[d] += shift;
          image.to[d] += shift;
        }
      }
    }
    std::ranges::copy_if(images, std::back_inserter(near), [&](const Piece& image) {
      return norm(image.offset_to(at)) - image.radius <= reach;
    });
  }
  return near;
}

ReferenceObstacles::Wall ReferenceObstacles::nearest(const Bounded& at, int fence) const {
  std::vector<Piece> pieces = pieces_near(at.value, kInfinity);
  std::erase_if(pieces, [&](const Piece& piece) {
    return fence != kEverything && (fence == kAnyFence ? piece.fence == 0 : piece.fence != fence);
  });
  if (pieces.empty()) return {{}, kInfinity, 0};
  const auto gap_to = [&](const Piece& piece) {
    return norm(piece.offset_to(at.value)) - piece.radius;
  };
  const Piece& best = *std::ranges::min_element(pieces, {}, gap_to);
  Wall wall = {u(Bounded{best.offset_to(at.value), at.error}), gap_to(best),
               at.error + kRounding * std::abs(gap_to(best)) + 1e-6 * skin_};
  for (const Piece& rival : pieces) {
    if (gap_to(rival) > wall.gap + 2 * at.error + 1e-6 * skin_) continue;
    const Bounded outward = u(Bounded{rival.offset_to(at.value), at.error});
    wall.outward.error =
        std::max(wall.outward.error, norm(outward.value - wall.outward.value) + outward.error);
  }
  return wall;
}

std::pair<Point, Point> ReferenceObstacles::slid(const std::vector<Piece>& pieces, Point at,
                                                 Point rest, Point velocity, double skin) {
  const auto gap_at = [&](const Piece& piece, Point place) {
    return norm(piece.offset_to(place)) - piece.radius - skin;
  };
  const Piece& nearest =
      *std::ranges::min_element(pieces, {}, [&](const Piece& piece) { return gap_at(piece, at); });
  if (gap_at(nearest, at) <= -skin / 2) at += skin / 4 * u(nearest.offset_to(at));
  for (int turn = 0; turn < 4; ++turn) {
    const Piece* met = nullptr;
    double share = 1;
    for (const Piece& piece : pieces) {
      // A move that runs along a piece, to a billionth, does not meet it.
      if (dot(u(piece.offset_to(at)), u(rest)) >= -1e-9) continue;
      const std::optional<double> own =
          first_root([&](double t) { return gap_at(piece, at + t * rest) + skin * turn / 8; });
      if (!own || *own >= share) continue;
      met = &piece;
      share = *own;
    }
    at += share * rest;
    if (met == nullptr) break;
    const Point outward = u(met->offset_to(at));
    rest = (1 - share) * (rest - dot(rest, outward) * outward);
    velocity = velocity - std::min(dot(velocity, outward), 0.0) * outward;
  }
  return {at, velocity};
}

void ReferenceObstacles::keep_out(const Bounded& from, Prediction& next, bool jumps) const {
  Point move = next.position.value - from.value;
  if (jumps) move = nearest_image(move, space_);
  const double doubt =
      from.error + next.position.error + kRounding * (norm(from.value) + norm(move));
  if (!std::isfinite(doubt)) return;
  double skin = skin_;
  for (int d = 0; d < 3; ++d) {
    const double period = space_.period(d);
    if (period > 0 && std::abs(move[d]) > period) skin += 4 * kRounding * std::abs(move[d]);
    if (period > 0 && std::abs(move[d]) > 64 * period) next.position.value = from.value;
    if (period > 0 && std::abs(move[d]) > 64 * period) return;
  }
  const std::vector<Piece> pieces = pieces_near(from.value, norm(move) + 2 * (doubt + skin));
  if (pieces.empty()) return;
  const auto [end, velocity] = slid(pieces, from.value, move, next.velocity.value, skin);
  double end_moves = 0;
  double velocity_moves = 0;
  const auto try_with = [&, usual = std::pair(end, velocity)](Point start, Point step,
                                                              double thickness) {
    const auto other = slid(pieces, start, step, next.velocity.value, thickness);
    end_moves = std::max(end_moves, norm(other.first - usual.first));
    velocity_moves = std::max(velocity_moves, norm(other.second - usual.second));
  };
  for (const Point& nudge : nudges_of(2 * doubt, space_.dimensions)) {
    try_with(from.value, move + nudge, skin);
    // A move along a fence grazes its next joint only if it rises by less than any nudge.
    try_with(from.value, move + nudge, skin + 2 * doubt);
  }
  for (const double share : {0.9, 1.1}) try_with(from.value, move, share * skin);
  for (const double way : {-1, 1})
    try_with(from.value, move, std::max(0.0, skin + way * from.error));
  next.position = {end, doubt + 2 * end_moves + skin / 4};
  next.velocity = {velocity, next.velocity.error + 2 * velocity_moves +
                                 4 * kRounding * norm(next.velocity.value)};
}

}  // namespace kelpie::detail
