// The step of a large herd: sort sheep and dogs into cells, then search those. A phase that jumps
// about in memory says in `will_touch` where, so that a CPU can fetch ahead.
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

  KELPIE_INLINE static std::uint32_t* start_for(const Herd& herd, std::uint32_t i) {
    return &herd.cells[kSpecies].start[OnGrid::bucket(herd.cells[kSpecies], place(herd, i))];
  }

  struct Clear {
    KELPIE_INLINE static void run(const Herd& herd, std::uint32_t b) {
      herd.cells[kSpecies].start[b] = 0;
    }
  };
  struct Count {
    template <class Touch>
    KELPIE_INLINE static void will_touch(const Herd& herd, std::uint32_t i, Touch touch) {
      touch(start_for(herd, i));
    }
    KELPIE_INLINE static void run(const Herd& herd, std::uint32_t i) {
      if (!present(herd, i)) return;
      const Cells& cells = herd.cells[kSpecies];
      cells.arrival[i] = detail::atomic_add(start_for(herd, i), 1U);
    }
  };
  struct Place {
    template <class Touch>
    KELPIE_INLINE static void will_touch(const Herd& herd, std::uint32_t i, Touch touch) {
      if (present(herd, i))
        touch(&herd.cells[kSpecies].entries[*start_for(herd, i) + herd.cells[kSpecies].arrival[i]]);
    }
    KELPIE_INLINE static void run(const Herd& herd, std::uint32_t i) {
      if (!present(herd, i)) return;
      const Cells& cells = herd.cells[kSpecies];
      const Vec2 at = place(herd, i);
      cells.entries[*start_for(herd, i) + cells.arrival[i]] = {at, i};
    }
  };
};

/// Takes the sheep in cell order, so that consecutive ones search the same cells.
struct DecideSheepOnGrid {
  template <class Touch>
  KELPIE_INLINE static void will_touch(const Herd& herd, std::uint32_t place, Touch touch) {
    const std::uint32_t id = herd.cells[0].entries[place].id;
    for (int d = 0; d < 2; ++d) {
      touch(herd.heading[d] + id);
      touch(herd.velocity[d] + id);
    }
    touch(herd.guess + id);
  }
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
