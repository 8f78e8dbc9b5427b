// The `cage` strategy. Dogs close a circle round the flock from outside, others then set bars
// across it, and the whole moves to the goal as it shrinks. Each bar pushes only a thin band of
// sheep, so none jams. Some dogs gather the sheep that are outside, and once the cage is home all
// do.
#pragma once

#include "models/shepherd/gather_dog.hpp"

namespace kelpie::herding {

struct CageDog {
  /// These are shares of r_s: how far outside the sheep the circle closes, how near its post a dog
  /// must be, and how near the circle a sheep halts it.
  static constexpr float kBerth = 1.1F;
  static constexpr float kAtPost = 0.25F;
  static constexpr float kPressing = 0.1F;
  /// It goes on while no more than one dog in this many is late.
  static constexpr std::uint32_t kForEachLate = 50;

  struct Circle {
    Vec2 centre;
    float radius;
  };

  KELPIE_INLINE static Circle circle(const Herd& herd) {
    const Cage& cage = herd.record->cage;
    const auto done = static_cast<float>(cage.progress);
    return {(1 - done) * cage.first_centre,
            mul_add(done, herd.rules.goal_radius - cage.first_radius, cage.first_radius)};
  }

  struct Strays {
    KELPIE_INLINE static std::uint32_t dogs(const Herd& herd) {
      return herd.record->cage.stage == Cage::kHome ? herd.dogs : herd.gatherers;
    }
    KELPIE_INLINE static bool is_astray(const Herd& herd, Vec2 sheep) {
      const Circle now = circle(herd);
      return herd.record->cage.stage == Cage::kHome ||
             distance2(now.centre, sheep) > now.radius * now.radius;
    }
  };

  struct Begin {
    KELPIE_INLINE static void run(const Herd& herd, std::uint32_t /*once*/) {
      Record& record = *herd.record;
      record.cage.late_dogs = record.cage.pressing_sheep = 0;
      if (record.cage.stage != Cage::kClosing) return;
      const Vec2 farthest = herd.place_of(sheep_of(record.summary.farthest));
      record.cage.first_centre = record.centre;
      record.cage.first_radius =
          mul_add(kBerth, herd.rules.dog_radius, length(farthest - record.centre));
    }
  };

  struct FeelPressure {
    KELPIE_INLINE static void run(const Herd& herd, std::uint32_t i) {
      const Circle now = circle(herd);
      const float room = now.radius - length(herd.place_of(i) - now.centre);
      if (room >= 0 && room < kPressing * herd.rules.dog_radius)
        detail::atomic_add(&herd.record->cage.pressing_sheep, 1U);
    }
  };

  struct Advance {
    KELPIE_INLINE static void run(const Herd& herd, std::uint32_t /*once*/) {
      Cage& cage = herd.record->cage;
      if (cage.stage == Cage::kHome || cage.late_dogs > herd.dogs / kForEachLate) return;
      if (cage.stage != Cage::kMoving) {
        cage.stage = static_cast<Cage::Stage>(cage.stage + 1);
      } else if (cage.pressing_sheep == 0) {
        // The rear has the farthest to go.
        const float way = length(cage.first_centre) +
                          absolute(cage.first_radius - herd.rules.goal_radius) + herd.rules.pace;
        cage.progress += static_cast<double>(herd.rules.pace) / way;
        if (cage.progress >= 1) cage.stage = Cage::kHome;
      }
    }
  };

  KELPIE_TEAM_CODE
  template <class Search, class Team>
  KELPIE_INLINE static void prepare(Team& team, const Herd& herd) {
    team.template for_each<Begin>(herd, 1);
    team.template for_each<FeelPressure>(herd, herd.sheep);
    Gathering<Strays>::prepare<Search>(team, herd);
  }

  template <class Search>
  KELPIE_INLINE static Aim aim(const Herd& herd, std::uint32_t number) {
    Cage& cage = herd.record->cage;
    const Dog& dog = herd.dog[number];
    if (cage.stage == Cage::kHome || dog.pick != 0)
      return Gathering<Strays>::aim<Search>(herd, number);
    const Circle now = circle(herd);
    const Vec2 back =
        dot(cage.first_centre, cage.first_centre) > 0 ? unit(cage.first_centre) : Vec2{1, 0};
    const Vec2 in_cage = herd.in_table<Vec2>(herd.contents.posts)[number];
    Vec2 post = mul_add(in_cage[0], back, in_cage[1] * Vec2{-back[1], back[0]});
    if (cage.stage == Cage::kClosing) post = unit(post);
    const Vec2 target = mul_add(now.radius, post, now.centre);
    const float near = kAtPost * herd.rules.dog_radius;
    if (distance2(dog.position, target) <= near * near) return {kDriving, target};
    if (number >= herd.gatherers) detail::atomic_add(&cage.late_dogs, 1U);
    if (cage.stage != Cage::kClosing && number >= herd.ring_dogs) return {kCollecting, target};

    // Out to the circle, and along it.
    const Vec2 arm = dog.position - now.centre;
    const Vec2 out = dot(arm, arm) > 0 ? unit(arm) : post;
    const Vec2 left = {-out[1], out[0]};
    const float stride = lesser(4 * near, now.radius * length(post - out));
    return {kCollecting, mul_add(dot(post, left) >= 0 ? stride : -stride, left,
                                 mul_add(now.radius, out, now.centre))};
  }
};

}  // namespace kelpie::herding
