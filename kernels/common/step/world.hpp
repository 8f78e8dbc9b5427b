// The part of a rule's world that is the same on every back end: all but its neighbours.
#pragma once

#include "kelpie/detail/needs.hpp"
#include "kernels/common/step/fault.hpp"
#include "kernels/common/step/fields.hpp"

namespace kelpie::detail {

/// What one call of a rule's kernel is for.
enum class Task { step, add_sums, find_nearest };

struct Surroundings {
  FieldView fields;
  const float* sums = nullptr;  ///< [species][sum]
};

template <class Real, int D, class Rule>
class WorldParts {
 public:
  using Need = Needs<Rule>;
  using Mask = MaskOf<Real>;
  using Own = Agent<Real, D, Need::kProperties>;

  /// What a rule has asked for, which happens once it returns.
  struct Effects {
    Mask dies;
    Mask bears;
    Mask faulty;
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
    const auto cell = around_.fields.grid.cell_at(position);
    const std::uint8_t* open = around_.fields.open;
    return !cell.inside || mapped([=](std::uint32_t at) { return std::uint32_t{open[at]}; },
                                  cell.index) == std::uint32_t{kWall};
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
      : effects{in_use && !in_use, in_use && !in_use, in_use && !in_use, 0U, {}},
        around_(around),
        in_use_(in_use) {}

 private:
  const Surroundings& around_;
  Mask in_use_;
};

}  // namespace kelpie::detail
