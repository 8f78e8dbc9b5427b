// One step of a herd, as phases that a team carries out. A team is a CPU thread, several, a CUDA
// block or a whole GPU. Each of its calls ends before the next begins:
//
//   team.for_each<Phase>(herd, n)    Phase::run(herd, i) for each i below n
//   team.summarise<Phase>(herd)         Phase::run(herd, sheep, part), the parts merged into the
//   record team.prefix_sum(herd, species)   of the counts in its cells; for large herds only
//   team.decide_flock(herd)          decide_sheep, or its equal, for each sheep still out
#pragma once

#include "models/shepherd/cage_dog.hpp"
#include "models/shepherd/navigating_dog.hpp"

namespace kelpie::herding {

template <class Policy, class Search>
struct DecideDog {
  KELPIE_INLINE static void run(const Herd& herd, std::uint32_t number) {
    const Rules& rules = herd.rules;
    Aim aim = Policy::template aim<Search>(herd, number);
    Dog& dog = herd.dog[number];
    if (rules.is_called && number == 0)
      aim = {length(rules.call - dog.position) > rules.dog_speed ? kDriving : kStanding,
             rules.call};
    const Draw<float> draw(rules.seed, herd.sheep + number, herd.record->step, kNoise);
    const Vec2 way =
        mul_add(rules.noise, direction(draw.uniform(0)), unit(aim.target - dog.position));
    const Vec2 creeping = rules.creep > 0 ? rules.creep * unit(dog.velocity) : Vec2{};
    dog.velocity = select(aim.mode != kStanding, rules.dog_speed * unit(way), creeping);
    dog.mode = aim.mode;
    detail::atomic_add(&herd.record->tally.dog_steps[aim.mode], Wide{1});
    if (dog.delivers) detail::atomic_add(&herd.record->deliveries, 1U);
  }
};

/// A dog whose step is given: from outside, or by a track.
struct LeadDog {
  KELPIE_INLINE static void run(const Herd& herd, std::uint32_t number) {
    Dog& dog = herd.dog[number];
    if (herd.rules.strategy == Strategy::replay) {
      const std::uint64_t last = herd.contents.posts.count / herd.dogs - 1;
      const std::uint64_t next = herd.record->step < last ? herd.record->step + 1 : last;
      dog.velocity =
          herd.in_table<Vec2>(herd.contents.posts)[next * herd.dogs + number] - dog.position;
    } else if (length(dog.velocity) > herd.rules.dog_speed) {
      dog.velocity = herd.rules.dog_speed * unit(dog.velocity);
    }
    dog.velocity += Vec2{};
    dog.mode = dot(dog.velocity, dog.velocity) > 0 ? kDriving : kStanding;
    detail::atomic_add(&herd.record->tally.dog_steps[dog.mode], Wide{1});
  }
};

struct NoteHeading {
  KELPIE_INLINE static void run(const Herd& herd, std::uint32_t i) {
    for (int d = 0; d < 2; ++d) herd.column(herd.trait_count + d)[i] = herd.heading[d][i];
  }
};

/// The cosines of the first dog's bearing from the flock's centre with the way from the goal, and
/// with the way to the farthest sheep.
KELPIE_INLINE Vec2 projections(const Herd& herd) {
  if (herd.sheep_out() == 0 || herd.dogs == 0) return {};
  const Vec2 centre = herd.record->centre;
  const Vec2 to_dog = unit(herd.dog[0].position - centre);
  const Vec2 farthest = herd.place_of(sheep_of(herd.record->summary.farthest));
  return {dot(to_dog, unit(centre)),
          herd.sheep_out() > 1 ? dot(to_dog, unit(farthest - centre)) : 0};
}

KELPIE_INLINE float dog_distance(const Herd& herd) {
  if (herd.sheep_out() == 0 || herd.dogs == 0) return 0;
  return length(herd.dog[0].position - herd.record->centre);
}

/// A flock that succeeds is delivered whole. Until then a local dog's sheep count once it has let
/// them go, and other dogs' while they are in the goal.
KELPIE_INLINE double delivered_share(const Herd& herd) {
  if (herd.finished()) return 1;
  const bool in_groups = herd.rules.strategy == Strategy::local;
  const double out = in_groups ? herd.sheep_out() : herd.record->summary.outside_goal;
  return 1 - out / herd.sheep;
}

inline constexpr int kObservables = 6;

/// In the order in which the scenario names them.
KELPIE_INLINE void observe(const Herd& herd, double* values) {
  values[0] = herd.dogs > 0 ? static_cast<double>(herd.dog[0].mode) : 0;
  for (int k = 0; k < 2; ++k) values[1 + k] = projections(herd)[k];
  values[3] = dog_distance(herd);
  values[4] = length(herd.record->centre);
  values[5] = delivered_share(herd);
}

struct KeepTally {
  KELPIE_INLINE static void run(const Herd& herd, std::uint32_t /*once*/) {
    Tally& tally = herd.record->tally;
    const Vec2 cosine = projections(herd);
    for (int k = 0; k < 2; ++k)
      tally.aligned_steps[k] += absolute(cosine[k]) > Tally::kAligned ? 1 : 0;
    tally.distance_sum += dog_distance(herd);
    herd.record->summary = {};
  }
};

struct CountSheep {
  KELPIE_INLINE static void run(const Herd& herd, std::uint32_t i, FlockSummary& part) {
    if (herd.delivered[i] != 0) return;
    const Vec2 at = herd.place_of(i);
    part.positions.add(herd.rules.fixed(at[0]), herd.rules.fixed(at[1]));
    part.outside_goal += herd.rules.in_goal(at) ? 0 : 1;
  }
};

struct MoveSheep {
  KELPIE_INLINE static void run(const Herd& herd, std::uint32_t i, FlockSummary& part) {
    if (herd.delivered[i] != 0) {
      herd.velocity[0][i] = herd.velocity[1][i] = 0;
      return;
    }
    for (std::uint32_t k = 0; herd.record->deliveries != 0 && k < herd.dogs; ++k) {
      const Dog& dog = herd.dog[k];
      if (dog.delivers && LocalDog::attends_to(herd.rules, dog, i, herd.place_of(i)))
        herd.delivered[i] = 1;
    }
    for (int d = 0; d < 2; ++d) herd.position[d][i] += herd.velocity[d][i];
    const Vec2 at = herd.place_of(i);
    if (dot(at, at) < herd.rules.hold_radius * herd.rules.hold_radius) herd.delivered[i] = 1;
    CountSheep::run(herd, i, part);
  }
};

struct MoveDog {
  KELPIE_INLINE static void run(const Herd& herd, std::uint32_t k) {
    herd.dog[k].position += herd.dog[k].velocity;
  }
};

struct FindCentre {
  KELPIE_INLINE static void run(const Herd& herd, std::uint32_t /*once*/) {
    herd.record->centre = herd.record->summary.positions.mean(herd.rules.fixed_scale);
  }
};

struct FindFarthest {
  KELPIE_INLINE static void run(const Herd& herd, std::uint32_t i, FlockSummary& part) {
    const Wide score = scored(distance2(herd.record->centre, herd.place_of(i)), i);
    if (herd.delivered[i] == 0 && score > part.farthest) part.farthest = score;
  }
};

struct EndStep {
  KELPIE_INLINE static void run(const Herd& herd, std::uint32_t /*once*/) {
    Record& record = *herd.record;
    bool home = herd.rules.goal_needs_all ? record.summary.outside_goal == 0
                                          : herd.rules.in_goal(record.centre);
    if (herd.rules.strategy == Strategy::local) home = herd.sheep_out() == 0;
    record.tally.success = home ? 1 : 0;
    record.deliveries = 0;
    ++record.step;
  }
};

KELPIE_TEAM_CODE
template <class First, class Team>
KELPIE_INLINE void summarise_flock(Team& team, const Herd& herd) {
  team.template summarise<First>(herd);
  team.template for_each<FindCentre>(herd, 1);
  team.template summarise<FindFarthest>(herd);
}

KELPIE_TEAM_CODE
template <class Policy, class Search, class Team>
KELPIE_INLINE void decide_dogs(Team& team, const Herd& herd) {
  Policy::template prepare<Search>(team, herd);
  team.template for_each<DecideDog<Policy, Search>>(herd, herd.dogs);
}

KELPIE_TEAM_CODE
template <class Search, class Team>
KELPIE_INLINE void step_herd(Team& team, const Herd& herd) {
  switch (herd.rules.strategy) {
    case Strategy::global:
      decide_dogs<GlobalDog, Search>(team, herd);
      break;
    case Strategy::local:
      decide_dogs<LocalDog, Search>(team, herd);
      break;
    case Strategy::gather:
      decide_dogs<GatherDog, Search>(team, herd);
      break;
    case Strategy::navigate:
      decide_dogs<NavigatingDog, Search>(team, herd);
      break;
    case Strategy::cage:
      decide_dogs<CageDog, Search>(team, herd);
      team.template for_each<CageDog::Advance>(herd, 1);
      break;
    case Strategy::steered:
    case Strategy::replay:
      team.template for_each<LeadDog>(herd, herd.dogs);
      break;
  }
  if (herd.rules.aligns) team.template for_each<NoteHeading>(herd, herd.sheep);
  team.decide_flock(herd);
  if (herd.contents.obstacles.count > 0)
    team.template for_each<MeetBarriers>(herd, herd.sheep + herd.dogs);
  team.template for_each<KeepTally>(herd, 1);
  summarise_flock<MoveSheep>(team, herd);
  team.template for_each<MoveDog>(herd, herd.dogs);
  team.template for_each<EndStep>(herd, 1);
}

}  // namespace kelpie::herding
