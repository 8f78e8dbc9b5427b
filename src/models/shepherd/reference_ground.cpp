#include "models/shepherd/reference_ground.hpp"

#include <span>

namespace kelpie::detail {
namespace {

Point away_from_segment(Point a, Point b, Point point) {
  const double share = norm(b - a) == 0 ? 0 : dot(point - a, b - a) / dot(b - a, b - a);
  return point - (a + std::clamp(share, 0.0, 1.0) * (b - a));
}

/// Between a move and a barrier's surface; negative if they meet.
double gap_between(const Barrier& barrier, Point from, Point to) {
  const Point a = barrier.end(0);
  const Point b = barrier.end(1);
  const double skew = cross(to - from, b - a)[2];
  const double along_move = cross(a - from, b - a)[2] / skew;
  const double along_barrier = cross(a - from, to - from)[2] / skew;
  if (along_move >= 0 && along_move <= 1 && along_barrier >= 0 && along_barrier <= 1)
    return -barrier.radius;
  return std::min({norm(away_from_segment(a, b, from)), norm(away_from_segment(a, b, to)),
                   norm(away_from_segment(from, to, a)), norm(away_from_segment(from, to, b))}) -
         barrier.radius;
}

Point out_of(const Barrier& barrier, Point at) {
  return away_from_segment(barrier.end(0), barrier.end(1), at);
}

/// Dijkstra's search, outward from where the way is to end.
class WaysTo {
 public:
  WaysTo(const HerdFacts& facts, Point end)
      : walls_(facts.landscape.barriers.data(), facts.landscape.walls),
        points_(facts.plan.waypoints) {
    points_.push_back(end);
    onward_.assign(points_.size(), kInfinity);
    onward_.back() = 0;
    std::vector<std::size_t> open(points_.size());
    std::iota(open.begin(), open.end(), 0);
    while (!open.empty()) {
      const std::size_t nearest =
          std::ranges::min(open, {}, [&](std::size_t k) { return onward_[k]; });
      std::erase(open, nearest);
      for (const std::size_t k : open)
        onward_[k] = std::min(onward_[k], length_via(points_[k], nearest));
    }
  }

  /// The length, and the next place to make for.
  [[nodiscard]] std::pair<double, Point> from(Point start) const {
    std::pair<double, Point> best = {length_via(start, points_.size() - 1), points_.back()};
    if (std::isfinite(best.first)) return best;
    for (std::size_t k = 0; k < points_.size(); ++k) {
      if (const double length = length_via(start, k); length < best.first)
        best = {length, points_[k]};
    }
    return std::isfinite(best.first) ? best
                                     : std::pair(norm(points_.back() - start), points_.back());
  }

 private:
  [[nodiscard]] double length_via(Point start, std::size_t k) const {
    const auto meets = [&](const Barrier& wall) {
      return gap_between(wall, start, points_[k]) < 0;
    };
    return std::ranges::any_of(walls_, meets) ? kInfinity : norm(points_[k] - start) + onward_[k];
  }

  std::span<const Barrier> walls_;
  std::vector<Point> points_;
  std::vector<double> onward_;
};

}  // namespace

Bounded step_among_barriers(const HerdFacts& facts, Point at, Bounded step, bool shies,
                            CloseCalls& calls) {
  const std::vector<Barrier>& barriers = facts.landscape.barriers;
  if (barriers.empty() || norm(step.value) == 0) return step;
  Point push;
  for (const Barrier& barrier : barriers) {
    const double gap = norm(out_of(barrier, at)) - barrier.radius;
    push +=
        std::max(1 - gap / facts.config.number("obstacles.margin"), 0.0) * u(out_of(barrier, at));
  }
  if (shies && norm(push) > 0)
    step =
        norm(step.value) * u(u(step) + facts.config.number("obstacles.strength") * Bounded{push});
  for (int attempt = 0; attempt < 2; ++attempt) {
    const double slack = step.error + 2 * kRounding * norm(at + step.value);
    std::vector<Barrier> met;
    std::ranges::copy_if(barriers, std::back_inserter(met), [&](const Barrier& barrier) {
      return calls.below(gap_between(barrier, at, at + step.value), 0, slack);
    });
    if (met.empty()) return step;
    const auto gap = [&](const Barrier& barrier) {
      return norm(out_of(barrier, at)) - barrier.radius;
    };
    const Point out = u(out_of(std::ranges::min(met, {}, gap), at));
    step = {step.value - dot(step.value, out) * out, step.error + 2 * kRounding * norm(step.value)};
  }
  return {};
}

Intent intent_of_navigating_dog(const HerdFacts& facts, const State& state, std::size_t dog,
                                CloseCalls& calls) {
  const WaysTo home(facts, {});
  std::vector<double> ways;
  for (std::size_t i = 0; i < state.flock; ++i)
    ways.push_back(home.from(position_of(state, i)).first);
  const std::size_t longest = std::ranges::max_element(ways) - ways.begin();
  std::size_t rearmost = longest;
  for (std::size_t i = 0; i < longest && rearmost == longest; ++i) {
    if (!calls.at_most(ways[i], ways[longest], 2 * kRounding * ways[longest])) rearmost = i;
  }
  const Point sheep = position_of(state, rearmost);
  const Point back = sheep - home.from(sheep).second;
  const double place =
      (static_cast<double>(dog - state.flock) + 0.5) / static_cast<double>(state.outsiders);
  const double angle = std::atan2(back[1], back[0]) + 0.6 * std::numbers::pi * (place - 0.5);
  const double standoff = facts.config.number("dogs.standoff");
  const Point post = sheep + standoff * Point{std::cos(angle), std::sin(angle)};
  const Point here = position_of(state, dog);
  const Point next = WaysTo(facts, post).from(here).second;
  return {norm(post - here) < standoff ? 1 : 2,
          {next, 2 * kRounding * (norm(next) + 4 * standoff)},
          {},
          {}};
}

}  // namespace kelpie::detail
