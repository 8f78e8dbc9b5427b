#pragma once

#include "models/shepherd/herd.hpp"

namespace kelpie::herding {

/// One thread as a team; see step.hpp.
struct SerialTeam {
  template <class Phase>
  KELPIE_INLINE void for_each(const Herd& herd, std::uint32_t count) const {
    for (std::uint32_t i = 0; i < count; ++i) Phase::run(herd, i);
  }

  template <class Phase>
  KELPIE_INLINE void summarise(const Herd& herd) const {
    // Copies that no store can alias stay in registers.
    const Herd view = herd;
    FlockSummary all = herd.record->summary;
    for (std::uint32_t i = 0; i < view.sheep; ++i) Phase::run(view, i, all);
    herd.record->summary = all;
  }
};

}  // namespace kelpie::herding
