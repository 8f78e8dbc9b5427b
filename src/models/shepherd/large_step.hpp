// The step of a large herd: sort sheep and dogs into cells, then search those.
#pragma once

#include "models/shepherd/step.hpp"

namespace kelpie::herding {

template <int kSpecies>
struct SortPhases {
  KELPIE_INLINE static bool present(const Herd& herd, std::uint32_t i) {
    return kSpecies == 1 || herd.delivered[i] == 0;
  }
  KELPIE_INLINE static Vec2 place(const Herd& herd, std::uint32_t i) {
    return kSpecies == 0 ? herd.place_of(i) : herd.dog[i].position;
  }

  struct Clear {
    KELPIE_INLINE static void run(const Herd& herd, std::uint32_t b) {
      herd.cells[kSpecies].start[b] = 0;
    }
  };
  struct Count {
    KELPIE_INLINE static void run(const Herd& herd, std::uint32_t i) {
      if (!present(herd, i)) return;
      const Cells& cells = herd.cells[kSpecies];
      cells.arrival[i] =
          detail::atomic_add(&cells.start[OnGrid::bucket(cells, place(herd, i))], 1U);
    }
  };
  struct Place {
    KELPIE_INLINE static void run(const Herd& herd, std::uint32_t i) {
      if (!present(herd, i)) return;
      const Cells& cells = herd.cells[kSpecies];
      const Vec2 at = place(herd, i);
      cells.entries[cells.start[OnGrid::bucket(cells, at)] + cells.arrival[i]] = {at, i};
    }
  };
};

/// Takes the sheep in cell order, so that consecutive ones search the same cells.
struct DecideSheepOnGrid {
  KELPIE_INLINE static void run(const Herd& herd, std::uint32_t place) {
    if (place >= herd.sheep_out()) return;
    const Cells::Entry sheep = herd.cells[0].entries[place];
    decide_sheep<OnGrid>(herd, sheep.id, sheep.position);
  }
};

/// One more than there are cells, for the end of the last.
KELPIE_INLINE std::uint32_t starts_in(const Cells& cells) { return cells.side * cells.side + 1; }

template <int kSpecies, class Team>
void sort_into_cells(Team& team, const Herd& herd) {
  using Phases = SortPhases<kSpecies>;
  const std::uint32_t count = kSpecies == 0 ? herd.sheep : herd.dogs;
  team.template for_each<typename Phases::Clear>(herd, starts_in(herd.cells[kSpecies]));
  team.template for_each<typename Phases::Count>(herd, count);
  team.prefix_sum(herd, kSpecies);
  team.template for_each<typename Phases::Place>(herd, count);
}

template <class Team>
void step_large_herd(Team& team, const Herd& herd) {
  sort_into_cells<0>(team, herd);
  sort_into_cells<1>(team, herd);
  step_herd<OnGrid>(team, herd);
}

}  // namespace kelpie::herding
