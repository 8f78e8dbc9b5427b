#pragma once

#include <numeric>

#include "base/point.hpp"
#include "kelpie/state.hpp"

namespace kelpie::detail {

/// A number of agents for each species.
using Counts = std::vector<std::size_t>;

inline std::size_t total_of(const Counts& counts) {
  return std::reduce(counts.begin(), counts.end());
}

/// With at least two species.
inline Counts counts_of(const State& state) {
  Counts counts = state.by_species.empty() ? Counts{state.outsiders} : state.by_species;
  counts.insert(counts.begin(), state.flock);
  return counts;
}

inline void set_counts(State& state, const Counts& counts) {
  state.flock = counts.at(0);
  state.outsiders = total_of(counts) - state.flock;
  state.by_species = counts.size() > 2 ? Counts(counts.begin() + 1, counts.end()) : Counts();
}

/// Makes room for that many agents, keeping a state's storage.
inline void set_rows(State& state, std::size_t rows, std::size_t properties) {
  state.position.resize(rows * state.dimensions);
  state.velocity.resize(rows * state.dimensions);
  state.properties.resize(properties);
  for (std::vector<float>& column : state.properties) column.resize(rows);
}

inline Point position_of(const State& state, std::size_t agent) {
  return point_at(&state.position[agent * state.dimensions], state.dimensions);
}

inline Point velocity_of(const State& state, std::size_t agent) {
  return point_at(&state.velocity[agent * state.dimensions], state.dimensions);
}

}  // namespace kelpie::detail
