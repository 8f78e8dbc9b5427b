#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace kelpie {

/// Everything a run carries from one step to the next. Row i is always agent i.
struct State {
  int dimensions = 3;
  std::size_t flock = 0;      ///< Agents of species 0, which come first.
  std::size_t outsiders = 0;  ///< Predators, dogs or tourists: species 1.
  std::uint64_t step = 0;
  std::vector<float> position;  ///< [agent][axis]
  std::vector<float> velocity;  ///< [agent][axis]
  std::vector<double> memory;   ///< Whatever else the model remembers; its layout is private.

  [[nodiscard]] std::size_t agents() const { return flock + outsiders; }
  bool operator==(const State&) const = default;
};

}  // namespace kelpie
