#pragma once

#include <memory>

#include "kernels/common/engine.hpp"

namespace kelpie::detail {

/// Of a rule that finishes, whose state's memory ends with it.
inline Ending ending_in(const State& state) {
  const double last = state.memory.empty() ? 0 : state.memory.back();
  return last == 0 ? Ending::none : last == 1 ? Ending::success : Ending::failure;
}

/// The engine itself, or if its rule finishes, one that keeps the ending in its states.
std::unique_ptr<Engine> with_ending(const Uses& uses, std::unique_ptr<Engine> engine);

}  // namespace kelpie::detail
