// A strategy says where each dog wants to be. It is a type with
//
//   template <class Search, class Team> static void prepare(Team&, const Herd&)    once a step
//   template <class Search> static Aim aim(const Herd&, std::uint32_t dog)
//
// and may write only to the herd's scratch and to its own dog.
#pragma once

#include "models/shepherd/nearest.hpp"

// A team's members run on one processor only, which nvcc would otherwise object to here.
#ifdef __CUDACC__
#define KELPIE_TEAM_CODE _Pragma("nv_exec_check_disable")
#else
#define KELPIE_TEAM_CODE
#endif

namespace kelpie::herding {

struct Aim {
  Mode mode;
  Vec2 target;
};

/// The paper's rule for a group of `size` sheep: stand if too close, drive the group from behind if
/// it is together, and otherwise collect its farthest sheep.
template <class Search>
KELPIE_INLINE Aim drive_or_collect(const Herd& herd, Vec2 dog, Vec2 centre, Vec2 farthest,
                                   std::uint32_t size) {
  const float spacing = herd.rules.repulsion_radius;
  if (Search::any_sheep_within(herd, dog, herd.rules.stand_distance)) return {kStanding, dog};
  // |F - G| <= r_a N^(2/3), raised to the sixth power.
  const double spread = distance2(centre, farthest) / (spacing * spacing);
  const double size2 = static_cast<double>(size) * size;
  if (spread * spread * spread <= size2 * size2) {
    return {kDriving, mul_add(spacing * square_root(to_real(size)), unit(centre), centre)};
  }
  return {kCollecting, mul_add(spacing, unit(farthest - centre), farthest)};
}

struct NeedsNoPreparation {
  template <class Search, class Team>
  KELPIE_INLINE static void prepare(Team& /*team*/, const Herd& /*herd*/) {}
};

/// Sees the whole flock.
struct GlobalDog : NeedsNoPreparation {
  template <class Search>
  KELPIE_INLINE static Aim aim(const Herd& herd, std::uint32_t dog) {
    return drive_or_collect<Search>(herd, herd.dog[dog].position, herd.record->centre,
                                    herd.place_of(sheep_of(herd.record->summary.farthest)),
                                    herd.sheep_out());
  }
};

/// Sees its nearest sheep outside a blind sector, and delivers them a group at a time.
struct LocalDog : NeedsNoPreparation {
  KELPIE_INLINE static bool can_see(const Rules& rules, const Dog& dog, Vec2 sheep) {
    const Vec2 offset = sheep - dog.position;
    return dot(dog.blind_side, dog.blind_side) == 0 ||
           dot(offset, dog.blind_side) <= rules.blind_cosine * length(offset);
  }

  KELPIE_INLINE static bool attends_to(const Rules& rules, const Dog& dog, std::uint32_t id,
                                       Vec2 sheep) {
    return rank(distance2(dog.position, sheep), id) <= dog.pick && can_see(rules, dog, sheep);
  }

  template <class Search>
  KELPIE_INLINE static Aim aim(const Herd& herd, std::uint32_t number) {
    const Rules& rules = herd.rules;
    Dog& dog = herd.dog[number];
    const auto visible = [&](Vec2 sheep) { return can_see(rules, dog, sheep); };
    dog.blind_side = dog.remembers ? unit(dog.position - dog.last_centre) : Vec2{};
    Group group;
    // A dog that sees no sheep at all looks round.
    for (int look = 0; look < 2 && group.positions.count == 0; ++look) {
      if (look == 1) dog.blind_side = {};
      group =
          nearest<Search>(herd, dog.position, rules.dog_nearest, distance2_of(dog.pick), visible);
    }
    const Vec2 centre = group.positions.mean(rules.fixed_scale);

    Wide farthest = 0;
    bool all_in_goal = true;
    for_each_up_to<Search>(herd, dog.position, group.last, visible,
                           [&](std::uint32_t id, Vec2 sheep, Wide) {
                             const Wide score = scored(distance2(centre, sheep), id);
                             farthest = score > farthest ? score : farthest;
                             all_in_goal &= rules.in_goal(sheep);
                           });
    dog.pick = group.last;
    dog.remembers = true;
    dog.last_centre = centre;
    dog.delivers = rules.goal_needs_all ? all_in_goal : rules.in_goal(centre);
    return drive_or_collect<Search>(
        herd, dog.position, centre, herd.place_of(sheep_of(farthest)),
        rules.sized_by_attended ? group.positions.count : herd.sheep_out());
  }
};

}  // namespace kelpie::herding
