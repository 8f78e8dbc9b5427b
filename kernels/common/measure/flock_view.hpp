#pragma once

#include <functional>

#include "base/counts.hpp"

namespace kelpie::detail {

/// Agents laid out as in a State, in the memory of the processor that holds them.
struct FlockView {
  int dimensions = 3;
  std::uint64_t step = 0;
  Counts counts;
  const float* position = nullptr;
  const float* velocity = nullptr;
  const std::uint32_t* id = nullptr;  ///< Null if row i is agent i.
  std::vector<const float*> properties = {};
  /// What a model with kernels of its own has measured there.
  std::vector<double> own = {};
  std::function<void(State&)> read_fields = {};
};

inline FlockView view_of(const State& state) {
  FlockView view = {state.dimensions,      state.step,
                    counts_of(state),      state.position.data(),
                    state.velocity.data(), state.id.empty() ? nullptr : state.id.data()};
  for (const std::vector<float>& column : state.properties)
    view.properties.push_back(column.data());
  return view;
}

}  // namespace kelpie::detail
