// The `gather` strategy. The sheep not yet well inside the pen are shared out among the dogs by
// their bearing from the goal. Each dog picks the one of its share that is farthest out, with a
// preference for the near, and takes up a place behind it, going round any sheep in the way.
#pragma once

#include "models/shepherd/sheep.hpp"
#include "models/shepherd/strategies.hpp"

namespace kelpie::herding {

class GatherDog {
 public:
  /// Bearings are counted in this many bins for each dog.
  static constexpr std::uint32_t kBinsPerDog = 256;
  static constexpr float kWellInside = 0.8F;
  static constexpr float kPreferenceForNear = 0.3F;
  /// A dog goes round sheep nearer than this share of its standoff.
  static constexpr float kBerth = 0.75F;

  /// The bins, then a subtotal for each dog's worth of bins, then the total.
  static std::uint32_t scratch_size(std::uint32_t dogs) {
    return dogs > 1 ? (kBinsPerDog + 1) * dogs + 1 : 0;
  }

  KELPIE_TEAM_CODE
  template <class Team>
  KELPIE_INLINE static void prepare(Team& team, const Herd& herd) {
    team.template for_each<Forget>(herd, herd.dogs);
    if (herd.dogs > 1) {
      team.template for_each<CountBearing>(herd, herd.sheep);
      team.template for_each<SumBins>(herd, herd.dogs);
      team.template for_each<SumSubtotals>(herd, 1);
    }
    if (herd.dogs > 0) team.template for_each<OfferSheep>(herd, herd.sheep);
  }

  template <class Search>
  KELPIE_INLINE static Aim aim(const Herd& herd, std::uint32_t number) {
    const Dog& dog = herd.dog[number];
    if (dog.pick == 0) return {kStanding, dog.position};
    const Vec2 sheep = herd.place_of(sheep_of(dog.pick));
    const Vec2 post = mul_add(herd.rules.standoff, unit(sheep), sheep);
    const Mode mode = distance2(dog.position, post) <= herd.rules.standoff * herd.rules.standoff
                          ? kDriving
                          : kCollecting;

    const float berth = kBerth * herd.rules.standoff;
    FixedSum close;
    Search::sheep(herd, dog.position, berth, [&](std::uint32_t, Vec2 other) {
      if (distance2(dog.position, other) <= berth * berth) add_unit(close, other - dog.position);
    });
    const Vec2 blocked = unit(close.total());
    const Vec2 way = post - dog.position;
    if (dot(way, blocked) <= 0) return {mode, post};
    const Vec2 left = {-blocked[1], blocked[0]};
    return {mode, mul_add(dot(way, left) >= 0 ? berth : -berth, left, dog.position)};
  }

  /// These are public only because a kernel's template arguments must be.
  struct Forget {
    KELPIE_INLINE static void run(const Herd& herd, std::uint32_t dog) {
      herd.dog[dog].pick = 0;
      for (std::uint32_t k = 0; herd.dogs > 1 && k < kBinsPerDog; ++k)
        herd.scratch[dog * kBinsPerDog + k] = 0;
    }
  };

  struct CountBearing {
    KELPIE_INLINE static void run(const Herd& herd, std::uint32_t i) {
      if (needs_fetching(herd, i)) detail::atomic_add(&herd.scratch[bin_of(herd, i)], 1U);
    }
  };

  struct SumBins {
    KELPIE_INLINE static void run(const Herd& herd, std::uint32_t part) {
      subtotals(herd)[part] =
          replace_by_sums_before(herd.scratch + part * kBinsPerDog, kBinsPerDog);
    }
  };

  struct SumSubtotals {
    KELPIE_INLINE static void run(const Herd& herd, std::uint32_t /*once*/) {
      subtotals(herd)[herd.dogs] = replace_by_sums_before(subtotals(herd), herd.dogs);
    }
  };

  struct OfferSheep {
    KELPIE_INLINE static void run(const Herd& herd, std::uint32_t i) {
      if (!needs_fetching(herd, i)) return;
      Wide number = 0;
      if (herd.dogs > 1) {
        const std::uint32_t bin = bin_of(herd, i);
        number = Wide{subtotals(herd)[bin / kBinsPerDog] + herd.scratch[bin]} * herd.dogs /
                 subtotals(herd)[herd.dogs];
      }
      Dog& dog = herd.dog[number];
      const Vec2 at = herd.place_of(i);
      const std::uint32_t worth =
          to_bits(mul_add(-kPreferenceForNear, length(at - dog.position), length(at)));
      // This orders floats of either sign as integers.
      const std::uint32_t ordered = worth >> 31U != 0 ? ~worth : worth | 1U << 31U;
      detail::atomic_max(&dog.pick, Wide{ordered} << 32U | ~i);
    }
  };

 private:
  KELPIE_INLINE static std::uint32_t* subtotals(const Herd& herd) {
    return herd.scratch + kBinsPerDog * herd.dogs;
  }

  KELPIE_INLINE static bool needs_fetching(const Herd& herd, std::uint32_t i) {
    const float inner = kWellInside * herd.rules.goal_radius;
    return dot(herd.place_of(i), herd.place_of(i)) > inner * inner;
  }

  /// Bearings are measured along a square instead of a circle, from the side away from the field.
  KELPIE_INLINE static std::uint32_t bin_of(const Herd& herd, std::uint32_t i) {
    const Vec2 at = herd.place_of(i);
    const float ahead = at[0] + at[1];
    const float aside = at[1] - at[0];
    const float slope = aside / (absolute(ahead) + absolute(aside));
    const float bearing = ahead >= 0 ? slope : (aside >= 0 ? 2.0F : -2.0F) - slope;
    const std::uint32_t bins = kBinsPerDog * herd.dogs;
    const std::uint32_t bin = to_integer(mul_add(bearing, 0.25F, 0.5F) * to_real(bins));
    return bin < bins ? bin : bins - 1;
  }

  /// Returns the total.
  KELPIE_INLINE static std::uint32_t replace_by_sums_before(std::uint32_t* counts,
                                                            std::uint32_t size) {
    std::uint32_t total = 0;
    for (std::uint32_t k = 0; k < size; ++k) {
      total += counts[k];
      counts[k] = total - counts[k];
    }
    return total;
  }
};

}  // namespace kelpie::herding
