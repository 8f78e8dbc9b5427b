#pragma once

#include <algorithm>
#include <cstddef>

namespace kelpie::detail {

/// How many of `threads` are worth waking for `items`, given the least that repays one.
inline int team_size(int threads, std::size_t items, std::size_t least_each) {
  return static_cast<int>(std::clamp<std::size_t>(items / least_each, 1, threads));
}

}  // namespace kelpie::detail
