// The animals near a vector of sheep, copied side by side so that each can go to all the lanes.
#pragma once

#include "kernels/cpu/lanes.hpp"
#include "models/shepherd/sheep.hpp"

namespace kelpie::herding {
inline namespace KELPIE_SIMD {

using Lanes2 = Vec<Lanes, 2>;

/// A coordinate that is never near.
inline constexpr float kNowhere = __builtin_nanf("");

KELPIE_INLINE Lanes2 load(const float* const* columns, std::size_t at) {
  return {Lanes::load(columns[0] + at), Lanes::load(columns[1] + at)};
}

KELPIE_INLINE void store(const Lanes2& values, float* const* columns, std::size_t at) {
  for (int d = 0; d < 2; ++d) values[d].store(columns[d] + at);
}

KELPIE_INLINE LaneMask lanes_before(std::uint32_t end, std::uint32_t at) {
  return LaneMask::first(end - at < kLanes ? end - at : kLanes);
}

/// Hands out working memory in columns.
class Workspace {
 public:
  KELPIE_INLINE explicit Workspace(void* memory) : next_(static_cast<std::uint32_t*>(memory)) {}

  template <class T = std::uint32_t>
  KELPIE_INLINE T* take(std::size_t words) {
    T* taken = reinterpret_cast<T*>(next_);
    next_ += words;
    return taken;
  }

 private:
  std::uint32_t* next_;
};

/// All within a distance of a box.
struct Surround {
  Vec2 low;
  Vec2 high;
  float reach2;

  KELPIE_INLINE static Surround of(const Lanes2& low, const Lanes2& high, float reach2) {
    return {{low[0].least(), low[1].least()}, {high[0].most(), high[1].most()}, reach2};
  }

  /// It rounds as the test of a pair does, so no neighbour is lost.
  [[nodiscard]] KELPIE_INLINE LaneMask holds(const Lanes2& other) const {
    Lanes2 gap;
    for (int d = 0; d < 2; ++d) gap[d] = other[d] - lesser(greater(other[d], low[d]), high[d]);
    return dot(gap, gap) <= reach2;
  }
};

struct Nearby {
  /// Each column has room for this many more than it is said to hold.
  static constexpr std::uint32_t kSpare = 32;

  float* position[2];
  std::uint32_t count = 0;

  KELPIE_INLINE Nearby(Workspace& workspace, std::size_t most)
      : position{workspace.take<float>(most + kSpare), workspace.take<float>(most + kSpare)} {}

  KELPIE_INLINE Nearby(float* x, float* y, std::uint32_t all) : position{x, y}, count(all) {}

  /// Appends those of the vector at `at` whose bits are set.
  KELPIE_INLINE void append(const float* const* columns, std::size_t at, std::uint32_t bits) {
    for (int d = 0; d < 2; ++d) copy_lanes(bits, columns[d] + at, position[d] + count);
    count += __builtin_popcount(bits);
  }

  [[nodiscard]] KELPIE_INLINE Lanes2 operator[](std::size_t k) const {
    return {position[0][k], position[1][k]};
  }
};

}  // namespace KELPIE_SIMD
}  // namespace kelpie::herding
