// The part of a rule's world that is the same on every back end: all but its neighbours.
#pragma once

#include "kelpie/detail/needs.hpp"
#include "kernels/common/step/claims.hpp"
#include "kernels/common/step/delays.hpp"
#include "kernels/common/step/fault.hpp"
#include "kernels/common/step/fields.hpp"
#include "kernels/geometry/queries.hpp"

namespace kelpie::detail {

/// What one call of a rule's kernel is for.
enum class Task { step, add_sums, find_nearest, scan_for_best };

struct Surroundings {
  FieldView fields;
  const float* sums = nullptr;  ///< [species][sum]
  int sum_stage = 0;
  ObstacleView obstacles = {};
  int phase = 0;
  Claims claims = {};
  Delays delays = {};
};

/// A rule that sets positions may wrap them itself, so its move is to the nearest image of its end.
template <class Real, int D>
KELPIE_INLINE void take_nearest_image(const Space& space, const Vec<Real, D>& from,
                                      Vec<Real, D>& to) {
  for (int d = 0; d < D; ++d) {
    const Real move = to[d] - from[d];
    if (space.period(d) == 0) continue;
    to[d] = select(absolute(move) > space.size[d] / 2 && absolute(move) < kInfinity,
                   from[d] + wrapped(move, space.size[d]), to[d]);
  }
}

/// Without `kWalls`, the obstacles must not stop moves.
template <class Real, int D, class Rule, bool kWalls = true>
class WorldParts {
 public:
  static constexpr bool kMeetsWalls = kWalls;
  using Need = Needs<Rule>;
  using Mask = MaskOf<Real>;
  using Own = Agent<Real, D, Need::kProperties>;

  /// What a rule has asked for, which happens once it returns.
  struct Effects {
    Mask dies;
    Mask bears;
    Mask faulty;
    Mask finishes;
    Mask fails;
    UintOf<Real> failed_check;  ///< The first, as a FaultIn.
    UintOf<Real> child_species;
    Own child;
  };

  /// The level in the cell at a position. It is 0 in a wall, and outside a box that does not wrap.
  [[nodiscard]] KELPIE_INLINE Real field(int field, const Vec<Real, D>& position) const {
    static_assert(Need::kFields > 0, "kUses must count the rule's fields");
    const auto cell = around_.fields.grid.cell_at(position);
    return masked(cell.inside, gathered(around_.fields.level(field), cell.index));
  }

  /// Which cell a position is in, to compare with another's.
  [[nodiscard]] KELPIE_INLINE UintOf<Real> cell(const Vec<Real, D>& position) const {
    const auto cell = around_.fields.grid.cell_at(position);
    return select(cell.inside, cell.index, UintOf<Real>(~0U));
  }

  /// Outside a box that does not wrap, all is wall.
  [[nodiscard]] KELPIE_INLINE Mask in_wall(const Vec<Real, D>& position) const {
    static_assert(Need::kFields > 0, "walls come with fields");
    return around_.fields.is_wall(around_.fields.grid.cell_at(position));
  }

  [[nodiscard]] KELPIE_INLINE Slope<Real, D> slope(int field, const Vec<Real, D>& position) const {
    static_assert(Need::kFields > 0, "kUses must count the rule's fields");
    return around_.fields.slope(field, position);
  }

  [[nodiscard]] KELPIE_INLINE int phase() const { return Need::kPhases > 1 ? around_.phase : 0; }

  /// Returns a ticket, which `me` must hold in its property `kUses.claims` as the phase ends.
  [[nodiscard]] KELPIE_INLINE Real claim(const Own& me,
                                         const Best<Real, D, Need::kProperties>& other,
                                         const Mask& where) const {
    static_assert(Need::kClaims, "kUses must have claims");
    const auto add = [&](std::uint32_t target, float score, std::uint32_t id) {
      around_.claims.add(target, score, id);
    };
    for_lanes(in_use_ && where && other.found, add, other.id, other.score, me.id);
    return masked(where && other.found, from_bits(other.id + 1U));
  }

  /// Stops the run, with that one of the rule's `checks` as the cause.
  KELPIE_INLINE void require(const Mask& holds, std::uint32_t check) const {
    const UintOf<Real> code = kInCheck + check;
    effects.failed_check =
        select(!holds && code < effects.failed_check, code, effects.failed_check);
    effects.faulty = effects.faulty || !holds;
  }

  KELPIE_INLINE void add_to_field(int field, const Vec<Real, D>& position,
                                  const Real& amount) const {
    static_assert(Need::kFields > 0, "kUses must count the rule's fields");
    const FieldView& fields = around_.fields;
    const auto cell = fields.grid.cell_at(position);
    const Mask fits = absolute(amount) <= float{FieldView::kLargestAmount};
    effects.faulty = effects.faulty || !fits;
    for_lanes(
        in_use_ && fits && cell.inside && amount != 0.0F,
        [&](std::uint32_t at, float share) { fields.add(field, at, share); }, cell.index, amount);
  }

  [[nodiscard]] KELPIE_INLINE float sum(int sum, int species = 0) const {
    static_assert(Need::kSums > 0, "kUses must count the rule's sums");
    return around_.sums[species * Need::kSums + sum];
  }

  KELPIE_INLINE void die(const Mask& where) const {
    static_assert(Need::kDeaths, "kUses must have deaths");
    effects.dies = effects.dies || (where && in_use_);
  }

  /// Ends the run after this step. It is a success only if every finish of the step is one.
  KELPIE_INLINE void finish(const Mask& where, const Mask& success) const {
    static_assert(Need::kFinishes, "kUses must have finishes");
    effects.finishes = effects.finishes || (where && in_use_);
    effects.fails = effects.fails || (where && in_use_ && !success);
  }
  KELPIE_INLINE void finish(const Mask& where) const { finish(where, where); }
  [[nodiscard]] KELPIE_INLINE Ending ending() const {
    return any(effects.fails)      ? Ending::failure
           : any(effects.finishes) ? Ending::success
                                   : Ending::none;
  }

  [[nodiscard]] KELPIE_INLINE const Barrier& barrier(int k) const {
    return around_.obstacles.all->barriers()[k];
  }

  [[nodiscard]] KELPIE_INLINE Wall<Real, D> wall(const Vec<Real, D>& position,
                                                 WallSearch search = {}) const {
    if (!has_walls()) return {{}, {}, kInfinity};
    Vec<Real, 3> io[3] = {resized<3>(position)};
    around_.obstacles.find_walls(search, io);
    const Vec<Real, D> outward = resized<D>(io[1]);
    return {masked(io[2][0] < kInfinity, -io[2][0]) * outward, outward, io[2][0]};
  }

  /// Where a move ends if it may not cross a fence or enter a sphere.
  [[nodiscard]] KELPIE_INLINE Vec<Real, D> slide(const Vec<Real, D>& position,
                                                 const Vec<Real, D>& move) const {
    Agent<Real, D> moved = {position + move + Vec<Real, D>{}, {}, 0U};
    if (has_walls()) keep_out(position, moved);
    return moved.position;
  }

  /// An agent has at most one child in a step: the last that it asks for.
  KELPIE_INLINE void give_birth(const Mask& where, const Own& child, int species) const {
    static_assert(Need::kBirths, "kUses must have births");
    Own& kept = effects.child;
    effects.bears = effects.bears || (where && in_use_);
    if (species < 0 || species >= Need::kSpecies) effects.faulty = effects.faulty || where;
    effects.child_species =
        select(where, UintOf<Real>(static_cast<std::uint32_t>(species)), effects.child_species);
    kept.position = select(where, child.position, kept.position);
    kept.velocity = select(where, child.velocity, kept.velocity);
    if constexpr (Need::kProperties > 0) {
      for (int k = 0; k < Need::kProperties; ++k)
        kept.property[k] = select(where, child.property[k], kept.property[k]);
    }
  }

  /// Cuts short the moves of an agent and its child.
  KELPIE_INLINE void stop_at_walls(const Vec<Real, D>& from, Own& me, const Space& space,
                                   bool jumps) const {
    const auto stop = [&](Own& agent) {
      if (jumps) take_nearest_image(space, from, agent.position);
      keep_out(from, agent);
    };
    stop(me);
    if (!Need::kBirths || !any(effects.bears)) return;
    effects.child.position = select(effects.bears, effects.child.position, from);
    stop(effects.child);
  }

  /// Readies the child to be stored, and says for whom what was asked has a fault.
  [[nodiscard]] KELPIE_INLINE Mask conclude(const Space& space) const {
    if constexpr (Need::kBirths)
      effects.faulty = effects.faulty || (effects.bears && !settle(effects.child, space));
    return effects.faulty;
  }

  mutable Effects effects;

 protected:
  /// Lanes that are not `in_use` hold no agent of their own.
  KELPIE_INLINE WorldParts(const Surroundings& around, const Mask& in_use)
      : effects{in_use && !in_use,
                in_use && !in_use,
                in_use && !in_use,
                in_use && !in_use,
                in_use && !in_use,
                std::uint32_t{kInEffect},
                0U,
                {}},
        around_(around),
        in_use_(in_use) {}

  KELPIE_INLINE Real exchange(int delay, std::uint64_t step, const UintOf<Real>& id,
                              const Real& value) const {
    static_assert(Need::kDelays, "kUses must count the rule's delays");
    return around_.delays.exchange(delay, step, id, value, in_use_);
  }

 private:
  template <int kTo, int kFrom>
  KELPIE_INLINE static Vec<Real, kTo> resized(const Vec<Real, kFrom>& vector) {
    Vec<Real, kTo> result = {};
    for (int d = 0; d < D; ++d) result[d] = vector[d];
    return result;
  }

  [[nodiscard]] KELPIE_INLINE bool has_walls() const {
    return kWalls && around_.obstacles.stops_moves;
  }

  KELPIE_INLINE void keep_out(const Vec<Real, D>& from, Agent<Real, D>& agent) const {
    Vec<Real, 3> io[3] = {resized<3>(from), resized<3>(agent.position), resized<3>(agent.velocity)};
    around_.obstacles.keep_out(io);
    agent.position = resized<D>(io[1]);
    agent.velocity = resized<D>(io[2]);
  }

  const Surroundings& around_;
  Mask in_use_;
};

}  // namespace kelpie::detail
