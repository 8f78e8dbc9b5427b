// Ways to visit the sheep still out, or the dogs, near a point. Each calls visit(id, position)
// for at least all within the radius, in any order. A search for sheep can be cut into kParts
// parts, for as many threads to share.
#pragma once

#include "models/shepherd/herd.hpp"

namespace kelpie::herding {

KELPIE_INLINE float distance2(Vec2 from, Vec2 to) { return dot(to - from, to - from); }

struct AllPairs {
  static constexpr std::uint32_t kParts = 1;

  /// Without branches, so that it is vectorised.
  KELPIE_INLINE static bool any_sheep_within(const Herd& herd, Vec2 at, float radius) {
    int found = 0;
    for (std::size_t j = 0; j < herd.sheep; ++j) {
      const Vec2 sheep = {herd.position[0][j], herd.position[1][j]};
      found |= static_cast<int>(distance2(at, sheep) <= radius * radius) & ~herd.delivered[j];
    }
    return found != 0;
  }

  template <class Visit>
  KELPIE_INLINE static void sheep(const Herd& herd, Vec2 /*at*/, float /*radius*/, Visit visit) {
    for (std::uint32_t j = 0; j < herd.sheep; ++j) {
      if (herd.delivered[j] == 0) visit(j, herd.place_of(j));
    }
  }

  template <class Visit>
  KELPIE_INLINE static void part_of_sheep(const Herd& herd, Vec2 at, float radius,
                                          std::uint32_t /*part*/, Visit visit) {
    sheep(herd, at, radius, visit);
  }

  template <class Visit>
  KELPIE_INLINE static void dogs(const Herd& herd, Vec2 /*at*/, float /*radius*/, Visit visit) {
    for (std::uint32_t j = 0; j < herd.dogs; ++j) visit(j, herd.dog[j].position);
  }
};

template <class Search>
struct SearchesSheep {
  KELPIE_INLINE static bool any_sheep_within(const Herd& herd, Vec2 at, float radius) {
    bool found = false;
    Search::sheep(herd, at, radius, [&](std::uint32_t, Vec2 other) {
      found |= distance2(at, other) <= radius * radius;
    });
    return found;
  }
};

class OnGrid : public SearchesSheep<OnGrid> {
 public:
  static constexpr std::uint32_t kParts = 32;

  template <class Visit>
  KELPIE_INLINE static void sheep(const Herd& herd, Vec2 at, float radius, Visit visit) {
    visit_cells(herd.cells[0], at, radius, visit);
  }

  template <class Visit>
  KELPIE_INLINE static void part_of_sheep(const Herd& herd, Vec2 at, float radius,
                                          std::uint32_t part, Visit visit) {
    visit_cells<kParts>(herd.cells[0], at, radius, visit, part);
  }

  template <class Visit>
  KELPIE_INLINE static void dogs(const Herd& herd, Vec2 at, float radius, Visit visit) {
    visit_cells(herd.cells[1], at, radius, visit);
  }

  KELPIE_INLINE static std::uint32_t bucket(const Cells& cells, Vec2 at) {
    const std::uint32_t mask = cells.side - 1;
    return (cell(cells, at[1]) & mask) * cells.side + (cell(cells, at[0]) & mask);
  }

 private:
  /// Never falls as x rises, which is all that a search needs of it.
  KELPIE_INLINE static std::uint32_t cell(const Cells& cells, float x) {
    const float inside = lesser(greater(x * cells.cells_per_length, -0x1p29F), 0x1p29F);
    return to_integer(round_down(inside)) + (1U << 29U);
  }

  template <std::uint32_t kRowStride = 1, class Visit>
  KELPIE_INLINE static void visit_cells(const Cells& cells, Vec2 at, float radius, Visit& visit,
                                        std::uint32_t first_row = 0) {
    const float safe = radius * (1 + 0x1p-20F);
    std::uint32_t first[2];
    std::uint32_t count[2];
    for (int d = 0; d < 2; ++d) {
      first[d] = cell(cells, at[d] - safe);
      count[d] = cell(cells, at[d] + safe) - first[d] + 1;
      if (count[d] > cells.side) count[d] = cells.side;
    }
    const std::uint32_t mask = cells.side - 1;
    for (std::uint32_t y = first[1] + first_row; y < first[1] + count[1]; y += kRowStride) {
      const std::uint32_t* row = cells.start + std::size_t{y & mask} * cells.side;
      for (std::uint32_t x = first[0] & mask, left = count[0]; left > 0; x = 0) {
        const std::uint32_t run = left < cells.side - x ? left : cells.side - x;
        for (std::uint32_t j = row[x], end = row[x + run]; j < end; ++j) {
          const Cells::Entry entry = cells.entries[j];
          visit(entry.id, entry.position);
        }
        left -= run;
      }
    }
  }
};

}  // namespace kelpie::herding
