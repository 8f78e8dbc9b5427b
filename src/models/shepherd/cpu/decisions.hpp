// decide_sheep with a sheep in each lane, for sheep that do not align. What the
// lanes cannot hold is left to decide_sheep itself.
#pragma once

#include "models/shepherd/cpu/nearest.hpp"

namespace kelpie::herding {
inline namespace KELPIE_SIMD {

/// Some sheep in columns, which can be read and written in whole vectors.
struct Stretch {
  std::uint32_t count;
  const std::uint32_t* id;
  const float* position[2];  ///< x is kNowhere for a delivered sheep.
  const float* heading[2];
  float* guess;
  float* next_heading[2];
  float* velocity[2];
};

/// Sums of unit vectors for each sheep, in 32 bits.
struct UnitSums {
  static constexpr float kMostTerms = 0x1p31F / kUnitScale - 2;

  std::uint32_t* axis[2];
  std::uint32_t* count;

  KELPIE_INLINE UnitSums(Workspace& workspace, std::size_t sheep)
      : axis{workspace.take(sheep), workspace.take(sheep)}, count(workspace.take(sheep)) {}

  /// Sums those from all within `radius`, of which `itself` are the sheep.
  KELPIE_INLINE void sum_up(std::uint32_t at, const Lanes2& here, const Nearby& others,
                            Lanes radius, std::uint32_t itself) const {
    UintLanes sum[2];
    UintLanes terms = -itself;
    for (std::size_t k = 0; k < others.count; ++k) {
      const Lanes2 offset = here - others[k];
      const LaneMask near = dot(offset, offset) <= radius * radius;
      const Lanes2 push = masked(near, scaled_unit(offset));
      for (int d = 0; d < 2; ++d) sum[d] = sum[d] + to_small_integer(push[d]);
      terms = incremented(terms, near);
    }
    for (int d = 0; d < 2; ++d) sum[d].store(axis[d] + at);
    terms.store(count + at);
  }
  KELPIE_INLINE void give_up(std::uint32_t at) const { UintLanes(1U << 30U).store(count + at); }

  [[nodiscard]] KELPIE_INLINE Lanes2 total(std::uint32_t at) const {
    return {to_real(UintLanes::load(axis[0] + at)), to_real(UintLanes::load(axis[1] + at))};
  }
  [[nodiscard]] KELPIE_INLINE Lanes terms(std::uint32_t at) const {
    return to_real(UintLanes::load(count + at));
  }
};

/// Fill `crowd`, call `sense_dogs` for each vector, and then `decide`.
template <class Search>
class Decisions {
 public:
  UnitSums crowd;
  UnitSums dogs;

  /// `sheep` and `candidates` are the most of each, in multiples of 16.
  KELPIE_INLINE Decisions(Workspace& workspace, std::size_t sheep, std::size_t candidates)
      : crowd(workspace, sheep),
        dogs(workspace, sheep),
        to_neighbours_{workspace.take<float>(sheep), workspace.take<float>(sheep)},
        chance_{workspace.take<float>(sheep), workspace.take<float>(sheep),
                workspace.take<float>(sheep)},
        alarmed_(workspace, sheep),
        places_(workspace.take(sheep + 16)),
        limits2_(workspace.take<float>(sheep + 16)),
        nearest_(workspace, candidates) {}

  /// Of the vector at `at`.
  KELPIE_INLINE static SheepParameters<Lanes> parameters(const Herd& herd, const Stretch& sheep,
                                                         std::uint32_t at) {
    return parameters_of<Lanes>(herd, UintLanes::load(sheep.id + at));
  }

  /// The sheep themselves are among the `near`.
  KELPIE_INLINE void sense_crowd(Lanes radius, const Stretch& sheep, std::uint32_t at,
                                 const Nearby& near) const {
    crowd.sum_up(at, load(sheep.position, at), near, radius, 1);
  }

  KELPIE_INLINE void sense_dogs(Lanes radius, const Stretch& sheep, std::uint32_t at,
                                const Nearby& near) {
    dogs.sum_up(at, load(sheep.position, at), near, radius, 0);
    const std::uint32_t bits = (dogs.terms(at) > 0.0F && lanes_before(sheep.count, at)).bits();
    list_lanes(bits, at, places_ + alarmed_.count);
    copy_lanes(bits, sheep.guess + at, limits2_ + alarmed_.count);
    alarmed_.append(sheep.position, at, bits);
  }

  /// `list` is for NearestInLanes, and one listing serves `together` alarmed sheep.
  template <class List>
  KELPIE_INLINE void decide(const Herd& herd, const Stretch& sheep, List list,
                            std::uint32_t together) {
    if (neighbours_differ(herd.rules) || !attends_to_all(herd, herd.rules.neighbours)) {
      sense_nearest(herd, sheep, list, together);
    } else if (!sense_whole_flock(herd, sheep)) {
      for (std::uint32_t k = 0; k < alarmed_.count; ++k) sense_alone(herd, sheep, places_[k]);
    }
    alarmed_.count = 0;
    // Each is a long chain of dependent operations, which overlap only in a loop of their own.
    for (std::uint32_t at = 0; at < sheep.count; at += kLanes) {
      const auto chance = Chance<Lanes>::of(herd, UintLanes::load(sheep.id + at));
      store(chance.way, chance_, at);
      chance.to_graze.store(chance_[2] + at);
    }
    for (std::uint32_t at = 0; at < sheep.count; at += kLanes) steer(herd, sheep, at);
  }

  __attribute__((noinline, flatten)) static void decide_one_by_one(const Herd& herd,
                                                                   const Stretch& sheep,
                                                                   std::uint32_t first,
                                                                   std::uint32_t end) {
    for (std::uint32_t k = first; k < end && k < sheep.count; ++k) {
      const std::uint32_t i = sheep.id[k];
      if (herd.delivered[i] == 0) decide_sheep<Search>(herd, i, herd.place_of(i));
      for (int d = 0; d < 2; ++d) {
        sheep.next_heading[d][k] = herd.heading[d][i];
        sheep.velocity[d][k] = herd.velocity[d][i];
      }
    }
  }

 private:
  KELPIE_INLINE static bool neighbours_differ(const Rules& rules) {
    return differs(rules, Trait::neighbours) || differs(rules, Trait::neighbour_share);
  }

  /// How many the alarmed sheep from `at` on attend to, themselves included.
  [[nodiscard]] KELPIE_INLINE UintLanes wanted_by(const Herd& herd, const Stretch& sheep,
                                                  std::uint32_t at) const {
    if (!neighbours_differ(herd.rules)) return herd.rules.neighbours + 1;
    const UintLanes places = select(lanes_before(alarmed_.count, at), UintLanes::load(places_ + at),
                                    UintLanes(places_[at]));
    return lesser(parameters_of<Lanes>(herd, gathered(sheep.id, places)).neighbours + 1U,
                  UintLanes(herd.sheep_out()));
  }

  /// The offsets take the place of the positions in `alarmed_`, and are kNowhere on failure.
  template <class List>
  KELPIE_INLINE void sense_nearest(const Herd& herd, const Stretch& sheep, List list,
                                   std::uint32_t together) {
    const std::uint32_t count = alarmed_.count;
    if (count == 0) return;
    for (float* column : {alarmed_.position[0], alarmed_.position[1], limits2_})
      Lanes(column[count - 1]).store(column + count);
    for (std::uint32_t first = 0; first < count; first += together) {
      const std::uint32_t end = count - first < together ? count : first + together;
      nearest_.cover(herd.rules, surround_of_alarmed(first, end), list);
      for (std::uint32_t at = first; at < end; at += kLanes) {
        Lanes limit2 = 1.03F * Lanes::load(limits2_ + at);
        Lanes2 offsets;
        const LaneMask failed = nearest_.find(herd.rules, load(alarmed_.position, at),
                                              wanted_by(herd, sheep, at), list, limit2, offsets);
        offsets[0] = select(failed, Lanes(kNowhere), offsets[0]);
        store(offsets, alarmed_.position, at);
        limit2.store(limits2_ + at);
      }
    }
    for (std::size_t k = 0; k < count; ++k) {
      const std::size_t place = places_[k];
      if (alarmed_.position[0][k] < kInfinity) {
        for (int d = 0; d < 2; ++d) to_neighbours_[d][place] = alarmed_.position[d][k];
        sheep.guess[place] = limits2_[k];
      } else {
        sense_alone(herd, sheep, place);
      }
    }
  }

  /// Their nearest are nearly always within it.
  [[nodiscard]] KELPIE_INLINE Surround surround_of_alarmed(std::uint32_t first,
                                                           std::uint32_t end) const {
    Lanes2 low = load(alarmed_.position, first);
    Lanes2 high = low;
    Lanes guess2 = Lanes::load(limits2_ + first);
    for (std::uint32_t at = first + kLanes; at < end; at += kLanes) {
      for (int d = 0; d < 2; ++d) {
        low[d] = lesser(low[d], Lanes::load(alarmed_.position[d] + at));
        high[d] = greater(high[d], Lanes::load(alarmed_.position[d] + at));
      }
      guess2 = greater(guess2, Lanes::load(limits2_ + at));
    }
    return Surround::of(low, high, 1.4F * guess2.most());
  }

  /// False if the flock is so wide that the sums of offsets might not fit in 32 bits.
  KELPIE_INLINE bool sense_whole_flock(const Herd& herd, const Stretch& sheep) {
    const FlockSummary& summary = herd.record->summary;
    if (herd.sheep_out() == 0) return false;
    const float reach = length(herd.place_of(sheep_of(summary.farthest)) - herd.record->centre);
    if (!(reach * herd.rules.fixed_scale * to_real(herd.sheep) < 0x1.fp29F)) return false;
    const Wide totals[2] = {summary.positions.x, summary.positions.y};
    for (int d = 0; d < 2; ++d) {
      for (std::uint32_t at = 0; at < sheep.count; at += kLanes) {
        sum_of_offsets(herd.rules, static_cast<std::uint32_t>(totals[d]), herd.sheep_out(),
                       Lanes::load(sheep.position[d] + at))
            .store(to_neighbours_[d] + at);
      }
    }
    return true;
  }

  __attribute__((noinline, flatten)) void sense_alone(const Herd& herd, const Stretch& sheep,
                                                      std::uint32_t k) const {
    const std::uint32_t i = sheep.id[k];
    herd.guess[i] = sheep.guess[k];
    Wide last = 0;
    const Vec2 sum = to_neighbours<Search>(herd, i, herd.place_of(i),
                                           parameters_of<float>(herd, i).neighbours, last);
    for (int d = 0; d < 2; ++d) to_neighbours_[d][k] = sum[d];
    sheep.guess[k] = herd.guess[i];
  }

  KELPIE_INLINE void steer(const Herd& herd, const Stretch& sheep, std::uint32_t at) const {
    if (any(greater(crowd.terms(at), dogs.terms(at)) > UnitSums::kMostTerms))
      return decide_one_by_one(herd, sheep, at, at + kLanes);
    const Senses<Lanes> senses = {crowd.terms(at) > 0.0F, dogs.terms(at) > 0.0F, crowd.total(at),
                                  dogs.total(at), load(to_neighbours_, at)};
    const Chance<Lanes> chance = {load(chance_, at), Lanes::load(chance_[2] + at)};
    const Lanes2 before = load(sheep.heading, at);
    Lanes2 heading = before;
    store(herd.rules.traits == 0 ? sheep_step(herd.rules, senses, chance, heading)
                                 : sheep_step(parameters(herd, sheep, at), senses, chance, heading),
          sheep.velocity, at);
    const LaneMask present = Lanes::load(sheep.position[0] + at) < kInfinity;
    store(select(present, heading, before), sheep.next_heading, at);
  }

  float* to_neighbours_[2];
  float* chance_[3];
  Nearby alarmed_;
  std::uint32_t* places_;  ///< Of the alarmed sheep in the stretch.
  float* limits2_;         ///< Their guesses.
  NearestInLanes nearest_;
};

}  // namespace KELPIE_SIMD
}  // namespace kelpie::herding
