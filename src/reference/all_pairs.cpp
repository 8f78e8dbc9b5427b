#include "reference/all_pairs.hpp"

namespace kelpie::detail {

std::vector<Seen> within(const State& state, const Space& space, std::size_t viewer, IdRange others,
                         double radius, CloseCalls& calls) {
  const Point here = position_of(state, viewer);
  const double box = norm({space.size[0], space.size[1], space.size[2]});
  const double surely_beyond = 1.001 * radius + 8 * kRounding * box;
  std::vector<Seen> seen;
  for (std::size_t id = others.first; id < others.end; ++id) {
    const Point direct = position_of(state, id) - here;
    Point r = direct;
    for (int d = 0; d < state.dimensions; ++d) {
      if (!space.wraps(d)) continue;
      const double half = 0.5 * space.size[d];
      r[d] -= 2 * half * (static_cast<int>(r[d] > half) - static_cast<int>(r[d] < -half));
    }
    if (id == viewer || dot(r, r) > surely_beyond * surely_beyond) continue;

    // Exactly opposite, either image is the nearest; the kernels take the negative one.
    for (int d = 0; d < state.dimensions; ++d) {
      if (!space.wraps(d)) continue;
      const double slack = 2 * kRounding * space.size[d];
      if (r[d] > 0 && !calls.below(r[d], 0.5 * space.size[d], slack)) {
        r[d] -= space.size[d];
      } else if (r[d] < 0 && calls.below(r[d], -0.5 * space.size[d], slack)) {
        r[d] += space.size[d];
      }
    }
    // Across a periodic face, an offset has the precision of the box.
    const double error = kRounding * (norm(r) + norm(r - direct));
    const Seen other = {id, {r, error}, norm(r), velocity_of(state, id)};
    if (calls.at_most(other.distance, radius, other.slack())) seen.push_back(other);
  }
  return seen;
}

std::vector<Seen> nearest_of(std::vector<Seen> others, std::size_t count, CloseCalls& calls) {
  if (count >= others.size()) return others;
  // A few past the cut are put in order too, in case rounding would let them in.
  const std::size_t sorted = std::min(others.size(), count + 8);
  std::partial_sort(others.begin(), others.begin() + sorted, others.end(),
                    [](const Seen& a, const Seen& b) {
                      return std::pair(a.distance, a.id) < std::pair(b.distance, b.id);
                    });
  for (std::size_t in = count - std::min<std::size_t>(count, 8); in < count; ++in) {
    for (std::size_t out = count; out < sorted; ++out) {
      const double slack = others[in].slack() + others[out].slack();
      const bool close = std::abs(others[in].distance - others[out].distance) < slack;
      if (close && !calls.at_most(0, 0, slack)) std::swap(others[in], others[out]);
    }
  }
  others.resize(count);
  return others;
}

bool in_cone(const Seen& other, Point heading, double degrees, CloseCalls& calls) {
  if (degrees >= 360 || norm(heading) == 0 || other.distance == 0) return true;
  const double least_ahead = other.distance * std::cos(degrees / 360 * std::numbers::pi);
  return calls.at_most(least_ahead, dot(other.r.value, u(heading)), 4 * other.slack());
}

Bounded normal_draw(const State& state, std::uint64_t seed, std::size_t agent,
                    std::uint32_t purpose) {
  const Vec<float, 3> draw = Draw<float>(seed, state.id_of(agent), state.step, purpose).normal<3>();
  return {point_at(draw.axis, state.dimensions)};
}

}  // namespace kelpie::detail
