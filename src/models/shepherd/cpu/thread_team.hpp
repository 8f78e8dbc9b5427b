#pragma once

#include "models/shepherd/herd.hpp"

namespace kelpie::herding {
inline namespace KELPIE_SIMD {

inline constexpr std::uint32_t kLookAhead = 12;

struct Prefetch {
  KELPIE_INLINE void operator()(const void* address) const { __builtin_prefetch(address, 1); }
};

/// Every thread of a parallel region walks through the step, and shares out each phase.
struct ThreadTeam {
  template <class Phase>
  __attribute__((flatten)) void for_each(const Herd& herd, std::uint32_t count) const {
    const Herd view = herd;
    const std::uint32_t share = count / 256 + 1;
#pragma omp for schedule(dynamic)
    for (std::uint32_t first = 0; first < count; first += share) {
      const std::uint32_t end = count - first < share ? count : first + share;
      for (std::uint32_t i = first; i < end; ++i) {
        if constexpr (requires { Phase::will_touch(view, i, Prefetch{}); }) {
          if (end - i > kLookAhead) Phase::will_touch(view, i + kLookAhead, Prefetch{});
        }
        Phase::run(view, i);
      }
    }
  }

  template <class Phase>
  __attribute__((flatten)) void summarise(const Herd& herd) const {
    const Herd view = herd;
    FlockSummary part;
#pragma omp for nowait
    for (std::uint32_t i = 0; i < view.sheep; ++i) Phase::run(view, i, part);
    part.merge_into(herd.record->summary);
#pragma omp barrier
  }
};

}  // namespace KELPIE_SIMD
}  // namespace kelpie::herding
