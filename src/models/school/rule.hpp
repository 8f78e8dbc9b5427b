// A school, after Miller, "Kill Decision meets Finding Nemo". Agents keep their speed and choose
// only their heading: after the one most nearly straight ahead, or by three zones about them.
#pragma once

#include "models/common/fixed_options.hpp"
#include "models/common/terrain.hpp"
#include "models/common/view.hpp"

namespace kelpie::models {

struct School {
  enum class Choice { follow, repulsion_first, nearest_zone, blend };
  enum Zone { kRepulsion, kAlignment, kAttraction, kZones };
  static constexpr std::uint32_t kNoise = 0;

  Choice choice;
  float dt;
  float speed;
  Cone cone;
  float radius[kZones];  ///< The last is the whole view.
  float weight[kZones];
  float noise;
  float turn[2];  ///< Cosine and sine of the sharpest turn in a step.
  float fence_strength;

  std::uint32_t leaders;  ///< The agents with the lowest ids.
  bool has_target;
  float preference[3];  ///< The target, or else a direction.
  float leader_weight;
  Terrain terrain;

  [[nodiscard]] Reach reach() const { return {radius[kAttraction]}; }

  template <class Use>
  void with_options_fixed(Use use) const {
    if (choice == Choice::follow) return use(FixedOptions<School, true>{*this});
    use(FixedOptions<School, false, 72>{*this});
  }

  template <class Real, int D, class World>
  KELPIE_INLINE void step(Agent<Real, D>& me, const World& world) const {
    step_as(choice == Choice::follow, me, world);
  }

  template <class Real, int D, class World>
  KELPIE_INLINE void step_as(bool follows, Agent<Real, D>& me, const World& world) const {
    const Vec<Real, D> heading = unit(me.velocity);
    Vec<Real, D> wanted = unit(follows ? follow(heading, world) : zones(heading, world));
    wanted = or_else(wanted, heading);
    if (leaders > 0) {
      const Vec<Real, D> way = has_target
                                   ? Real(-1.0F) * terrain.from_point(preference, me.position)
                                   : Vec<Real, D>::from(preference);
      wanted = mul_add(masked(me.id < leaders, Real(leader_weight)), unit(way), wanted);
    }
    wanted = mul_add(fence_strength, terrain.toward_box(me.position), wanted);
    if (!terrain.empty()) wanted += terrain.push(me.position, world);
    if (noise != 0) wanted = mul_add(noise, world.draw(kNoise).template normal<D>(), unit(wanted));
    me.velocity = speed * turned(heading, or_else(unit(wanted), heading));
    terrain.move(me, dt, world);
  }

 private:
  template <class Real, int D>
  KELPIE_INLINE static Vec<Real, D> or_else(const Vec<Real, D>& first, const Vec<Real, D>& second) {
    return select(dot(first, first) == 0.0F, second, first);
  }

  template <class Real, int D, class World>
  [[nodiscard]] KELPIE_INLINE Vec<Real, D> follow(const Vec<Real, D>& heading,
                                                  const World& world) const {
    Vec<Real, D> best = {};
    // The chord between two unit vectors keeps its digits at small angles, as a cosine does not.
    Real least_chord2 = kInfinity;
    world.for_each_in_flock([&](const Neighbour<Real, D>& other) {
      const Vec<Real, D> toward = inverse_distance(other) * other.offset;
      const Real chord2 = dot(toward - heading, toward - heading);
      const auto better = other.in_range && dot(other.offset, heading) > 0.0F &&
                          cone.holds(heading, other) && chord2 < least_chord2;
      best = select(better, toward, best);
      least_chord2 = select(better, chord2, least_chord2);
    });
    return best;
  }

  template <class Real, int D, class World>
  [[nodiscard]] KELPIE_INLINE Vec<Real, D> zones(const Vec<Real, D>& heading,
                                                 const World& world) const {
    Vec<Real, D> toward_close = {};
    Vec<Real, D> velocities = {};
    Vec<Real, D> toward_far = {};
    UintOf<Real> close = 0U;
    UintOf<Real> aligned = 0U;
    // The agent itself always counts as close, even with no zone of repulsion.
    const float repulsion2 = greater(radius[kRepulsion] * radius[kRepulsion], 1e-37F);
    const float alignment2 = radius[kAlignment] * radius[kAlignment];
    world.for_each_in_flock([&](const Neighbour<Real, D>& other) {
      const Real inverse = inverse_distance(other);
      const auto repels = other.distance2 < repulsion2 && other.in_range;
      const auto seen = other.in_range && !repels && cone.holds(heading, other);
      const auto aligns = seen && other.distance2 < alignment2;
      toward_close = mul_add(masked(repels, inverse), other.offset, toward_close);
      velocities += masked(aligns, other.velocity);
      toward_far = mul_add(masked(seen && !aligns, inverse), other.offset, toward_far);
      close = incremented(close, repels);
      aligned = incremented(aligned, aligns);
    });
    const Vec<Real, D> away = Real(-1.0F) * toward_close;
    const Vec<Real, D> along = mul_add(1 / speed, velocities, heading);
    if (choice == Choice::blend) {
      return mul_add(
          weight[kRepulsion], unit(away),
          mul_add(weight[kAlignment], unit(along), weight[kAttraction] * unit(toward_far)));
    }
    const Vec<Real, D> outer = choice == Choice::repulsion_first
                                   ? masked(aligned != 0U, unit(along)) + unit(toward_far)
                                   : select(aligned != 0U, along, toward_far);
    return select(close != 1U, away, outer);
  }

  template <class Real, int D>
  [[nodiscard]] KELPIE_INLINE Vec<Real, D> turned(const Vec<Real, D>& heading,
                                                  const Vec<Real, D>& wanted) const {
    if (turn[0] <= -1) return wanted;
    const Real ahead = dot(wanted, heading);
    // Removing the part along the heading twice leaves no trace of it, however small the rest.
    Vec<Real, D> aside = mul_add(-ahead, heading, wanted);
    aside = mul_add(-dot(aside, heading), heading, aside);
    // To turn straight back, any side will do.
    Vec<Real, D> left = {};
    left[0] = select(heading[0] == 0.0F && heading[1] == 0.0F, Real(1.0F), -heading[1]);
    left[1] = heading[0];
    const Real aside2 = dot(aside, aside);
    const Vec<Real, D> limit = mul_add(
        turn[1], unit(select(aside2 < 1e-12F && ahead < 0.0F, left, aside)), turn[0] * heading);
    // The sine of the angle still to go.
    const auto too_sharp =
        square_root(aside2) * turn[0] > ahead * turn[1] || (ahead < 0.0F && Real(turn[1]) == 0.0F);
    return select(too_sharp, unit(limit), wanted);
  }
};

}  // namespace kelpie::models
