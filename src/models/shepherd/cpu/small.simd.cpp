// A small herd on one thread, over all pairs, with a sheep in each lane.
#include "models/shepherd/cpu/crowding.hpp"
#include "models/shepherd/cpu/engine.hpp"
#include "models/shepherd/cpu/flock_summary.hpp"
#include "models/shepherd/cpu/serial_team.hpp"
#include "models/shepherd/step.hpp"

namespace kelpie::detail {
namespace {

using namespace herding;

class LaneTeam : public SerialTeam {
 public:
  KELPIE_INLINE LaneTeam(const Herd& herd, Workspace workspace)
      : id_(workspace.take(herd.padded())),
        x_(workspace.take<float>(herd.padded())),
        flock_{herd.sheep,
               id_,
               {x_, herd.position[1]},
               {herd.heading[0], herd.heading[1]},
               herd.guess,
               {herd.heading[0], herd.heading[1]},
               {herd.velocity[0], herd.velocity[1]}},
        decisions_(workspace, herd.padded(), herd.padded()),
        crowding_(workspace, herd.padded()),
        dogs_(workspace, herd.dogs) {
    for (std::uint32_t i = 0; i < herd.padded(); ++i) id_[i] = i;
  }

  KELPIE_INLINE void decide_flock(const Herd& shared) {
    const Herd herd = shared;
    if (herd.rules.aligns)
      return Decisions<AllPairs>::decide_one_by_one(herd, flock_, 0, herd.sheep);
    const float extent = copy_flock(herd);
    summary_in_lanes_ = extent * herd.rules.fixed_scale < 0x1p30F &&
                        herd.sheep_out() == herd.sheep && herd.record->deliveries == 0 &&
                        herd.rules.hold_radius == 0;
    const bool alike = !differs(herd.rules, Trait::repulsion_radius);
    if (alike) {
      memset(decisions_.crowd.axis[0], 0, 3 * herd.padded() * sizeof(std::uint32_t));
      crowding_.sense(flock_, herd.rules.repulsion_radius, extent, decisions_.crowd);
    }
    for (std::uint32_t at = 0; !alike && at < herd.sheep; at += kLanes) {
      decisions_.sense_crowd(decisions_.parameters(herd, flock_, at).repulsion_radius, flock_, at,
                             {x_, herd.position[1], herd.sheep});
    }

    dogs_.count = herd.dogs;
    for (std::uint32_t k = 0; k < herd.dogs; ++k) {
      for (int d = 0; d < 2; ++d) dogs_.position[d][k] = herd.dog[k].position[d];
    }
    for (std::uint32_t at = 0; at < herd.sheep; at += kLanes)
      decisions_.sense_dogs(decisions_.parameters(herd, flock_, at).dog_radius, flock_, at, dogs_);

    const auto list = [&](const Surround& surround, Nearby& nearby) {
      Nearby found = nearby;
      found.count = 0;
      for (std::size_t at = 0; at < herd.sheep; at += kLanes)
        found.append(flock_.position, at, surround.holds(load(flock_.position, at)).bits());
      nearby = found;
      return true;
    };
    decisions_.decide(herd, flock_, list, herd.sheep);
  }

  template <class Phase>
  KELPIE_INLINE void summarise(const Herd& shared) const {
    if (!summary_in_lanes_) return SerialTeam::summarise<Phase>(shared);
    const Herd herd = shared;
    if constexpr (std::is_same_v<Phase, MoveSheep>) {
      herd.record->summary = move_in_lanes(herd);
    } else {
      static_assert(std::is_same_v<Phase, FindFarthest>);
      herd.record->summary.farthest = farthest_in_lanes(herd);
    }
  }

 private:
  /// Puts the delivered sheep and the padding nowhere. Returns the largest coordinate in size.
  [[nodiscard]] KELPIE_INLINE float copy_flock(const Herd& herd) const {
    Lanes extent;
    for (std::uint32_t at = 0; at < herd.sheep; at += kLanes) {
      const Lanes2 place = load(herd.position, at);
      extent = greater(extent, greater(absolute(place[0]), absolute(place[1])));
      select(lanes_before(herd.sheep, at), place[0], Lanes(kNowhere)).store(x_ + at);
    }
    for (std::uint32_t i = 0; herd.sheep_out() < herd.sheep && i < herd.sheep; ++i) {
      if (herd.delivered[i] != 0) x_[i] = kNowhere;
    }
    return extent.most();
  }

  std::uint32_t* id_;
  float* x_;
  Stretch flock_;
  Decisions<AllPairs> decisions_;
  Crowding crowding_;
  Nearby dogs_;
  bool summary_in_lanes_ = false;
};

}  // namespace

template <Simd>
__attribute__((flatten)) void advance_small_herd(const Herd& herd, std::uint64_t steps,
                                                 void* workspace) {
  LaneTeam team(herd, Workspace(workspace));
  for (; steps > 0 && !herd.finished(); --steps) step_herd<AllPairs>(team, herd);
}

template void advance_small_herd<Simd::KELPIE_SIMD>(const Herd&, std::uint64_t, void*);

}  // namespace kelpie::detail
