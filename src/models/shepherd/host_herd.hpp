#pragma once

#include <memory>
#include <vector>

#include "kelpie/state.hpp"
#include "models/shepherd/herd.hpp"

namespace kelpie::herding {

/// What an engine needs to step a herd.
struct HerdSetup {
  Herd shape;  ///< All but its pointers into the block.
  /// Whether to search cells instead of all pairs, which changes only the time taken.
  bool on_grid;
  float row_height;  ///< For a CPU, which sorts a large herd into rows if it can.
  std::shared_ptr<const std::vector<unsigned char>> table = {};  ///< That the shape points to.
};

/// Sizes the cells and the scratch, and chooses the quicker search. `field` is the width that the
/// sheep start in.
HerdSetup plan_herd(const Rules& rules, std::uint32_t sheep, std::uint32_t dogs, float field);

/// A herd's block in host memory.
class HostHerd {
 public:
  explicit HostHerd(const Herd& shape);
  /// Loaded; an empty state gives an empty herd.
  HostHerd(const Herd& shape, const State& state);
  HostHerd(const HostHerd&) = delete;
  HostHerd& operator=(const HostHerd&) = delete;

  void load(const State& state);
  void store(State& state) const;

  [[nodiscard]] const Herd& view() const { return herd_; }
  [[nodiscard]] unsigned char* block() { return lines_.front().bytes; }

 private:
  struct alignas(64) Line {
    unsigned char bytes[64];
  };

  Herd herd_;
  std::vector<Line> lines_;
};

}  // namespace kelpie::herding
