#include "run/engine/rounding_watch.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/monitor.hpp"

namespace kelpie::detail {
namespace {

constexpr std::size_t kSampled = 500;
constexpr std::uint64_t kSecondLook = 128;

double median_of(std::vector<double>& values) {
  if (values.empty()) return 0;
  const auto middle = values.begin() + std::ssize(values) / 2;
  std::ranges::nth_element(values, middle);
  return *middle;
}

/// The root of the mean squared error of rounding to floats there.
double rounding_at(const Point& position) {
  Point spacing;
  for (int d = 0; d < 3; ++d)
    spacing[d] = position[d] == 0 ? 0 : std::ldexp(1.0, std::ilogb(position[d]) - 23);
  return norm(spacing) / std::sqrt(12.0);
}

/// A state's rows are in order of species and then of id.
std::optional<std::size_t> row_with(const State& state, int species, std::uint32_t id) {
  const Portion rows = rows_of(counts_of(state), species);
  const std::uint32_t* const end = state.id.data() + rows.end;
  const std::uint32_t* const found = std::lower_bound(state.id.data() + rows.first, end, id);
  if (found == end || *found != id) return std::nullopt;
  return found - state.id.data();
}

}  // namespace

void RoundingWatch::advance(Engine& engine, std::uint64_t steps, State& scratch) {
  if (steps == 0) engine.advance(0);
  for (std::uint64_t some = 0; steps > 0 && !engine.finished(); steps -= some, taken_ += some) {
    some = std::clamp<std::uint64_t>(steps_to_look(), 1, steps);
    steps_to_look() == 0 ? look_at_step(engine, scratch) : engine.advance(some);
  }
}

void RoundingWatch::look_at_step(Engine& engine, State& scratch) {
  struct Sampled {
    std::size_t row;
    int species;
    std::uint32_t id;
    Point position;
  };
  const Space& space = scenario_.space();
  const auto read = [&] {
    const Stopwatch clock;
    engine.read(scratch);
    seconds_reading_ += clock.seconds();
  };
  read();
  std::vector<Sampled> sample;
  std::vector<double> speeds_before;
  const std::size_t rows = scratch.position.size() / space.dimensions;
  for (std::size_t row = 0; row < rows; row += rows / kSampled + 1) {
    sample.push_back({row, scratch.species_of(row), static_cast<std::uint32_t>(scratch.id_of(row)),
                      position_of(scratch, row)});
    speeds_before.push_back(norm(velocity_of(scratch, row)));
  }
  engine.advance(1);
  read();
  // Ranks read together, so each looks at the same steps whatever it finds.
  next_look_ = std::max(kSecondLook, 2 * taken_);

  std::vector<double> moves;
  std::vector<double> speeds;
  std::vector<double> roundings;
  for (const Sampled& agent : sample) {
    const std::optional<std::size_t> row =
        scenario_.population_changes() ? row_with(scratch, agent.species, agent.id) : agent.row;
    if (!row) continue;
    Point move = position_of(scratch, *row) - agent.position;
    for (int d = 0; d < space.dimensions; ++d) {
      if (space.wraps(d)) move[d] = std::remainder(move[d], space.size[d]);
    }
    if (norm(move) > 0) moves.push_back(norm(move));
    speeds.push_back(norm(velocity_of(scratch, *row)));
    roundings.push_back(rounding_at(agent.position));
  }
  // If nobody has moved, all the moves may have been lost.
  const double move = moves.empty() ? median_of(speeds) * scenario_.time_step() : median_of(moves);
  const double rounding = median_of(roundings);
  // Agents that are coming to rest are bound to reach the spacing of their positions.
  const bool slows = move < 0.7 * std::exchange(last_move_, move);
  // So are those that are only setting off, which the second look will judge.
  const bool sets_off = taken_ == 0 && median_of(speeds_before) < 0.7 * median_of(speeds) &&
                        scenario_.config().integer("steps") > std::int64_t{kSecondLook};
  if (has_warned_ || slows || sets_off || move == 0 || rounding <= 0.01 * move) return;
  has_warned_ = true;
  warning_ = fmt::format(
      "in step {}, rounding takes about {:.0f}% of a typical move of {:.2g}, as positions are "
      "32-bit floats; take longer steps, or keep the agents nearer the origin in a smaller space",
      engine.step(), std::min(100.0, 100 * rounding / move), move);
}

}  // namespace kelpie::detail
