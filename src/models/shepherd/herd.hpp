// The data of the shepherd model, after Strömbom et al., "Solving the shepherding problem:
// heuristics for herding autonomous, interacting agents". All its sums over sheep are of integers,
// so every way of stepping a herd gives the same bits.
#pragma once

#include "kelpie/rule.hpp"
#include "kernels/common/atomics.hpp"
#include "kernels/geometry/obstacles.hpp"

namespace kelpie::herding {

using detail::Barrier;
using detail::Point;
using detail::Wide;
using Vec2 = Vec<float, 2>;

enum class Strategy : std::uint32_t { global, local, gather, navigate, cage, steered, replay };
enum Mode : std::uint32_t { kStanding, kDriving, kCollecting, kModes };

/// What may differ from sheep to sheep. Each that does is a column of the herd, in this order.
enum class Trait {
  dog_radius,
  repulsion_radius,
  repulsion,
  attraction,
  fear,
  inertia,
  noise,
  speed,
  graze_chance,
  alignment,
  neighbours,
  neighbour_share,
  ignores_dog,
};

/// One sheep's parameters.
template <class Real>
struct SheepParameters {
  UintOf<Real> neighbours;
  Real dog_radius;
  Real repulsion_radius;
  Real repulsion;
  Real attraction;
  Real fear;
  Real inertia;
  Real noise;
  Real speed;
  Real graze_chance;
  Real alignment;
};

/// With the usual sheep, which is all that the dogs know of.
struct Rules : SheepParameters<float> {
  std::uint64_t seed;
  std::uint32_t traits;  ///< A bit for each.
  bool aligns;
  std::uint32_t aligned_with;  ///< 0 for all the neighbours.

  Strategy strategy;
  float dog_speed;
  std::uint32_t dog_nearest;
  float blind_cosine;
  float standoff;
  float stand_distance;
  float creep;
  bool is_called;  ///< Whether the first dog makes for `call`, whatever its strategy.
  Vec2 call;
  float pace;
  float hold_radius;       ///< A sheep this near the goal is delivered. It is 0 without a pen.
  bool sized_by_attended;  ///< Whether the local dog's N is its group, or all the sheep still out.

  float goal_radius;
  bool goal_needs_all;
  /// Positions are summed as whole multiples of 1 / this, a power of two.
  float fixed_scale;

  [[nodiscard]] KELPIE_INLINE Wide fixed(float x) const {
    return static_cast<Wide>(static_cast<long long>(round_down(mul_add(x, fixed_scale, 0.5F))));
  }
  [[nodiscard]] KELPIE_INLINE bool in_goal(const Vec2& at) const {
    return dot(at, at) <= goal_radius * goal_radius;
  }
};

/// A sum of vectors in fixed point, and their number.
struct FixedSum {
  Wide x = 0;
  Wide y = 0;
  std::uint32_t count = 0;

  KELPIE_INLINE void add(Wide dx, Wide dy) {
    x += dx;
    y += dy;
    ++count;
  }
  KELPIE_INLINE void merge_into(FixedSum& all) const {
    if (count == 0) return;
    detail::atomic_add(&all.x, x);
    detail::atomic_add(&all.y, y);
    detail::atomic_add(&all.count, count);
  }
  [[nodiscard]] KELPIE_INLINE Vec2 total() const {
    return {static_cast<float>(static_cast<long long>(x)),
            static_cast<float>(static_cast<long long>(y))};
  }
  [[nodiscard]] KELPIE_INLINE Vec2 mean(float scale) const {
    const double share = count == 0 ? 0 : 1 / (static_cast<double>(scale) * count);
    return {static_cast<float>(static_cast<double>(static_cast<long long>(x)) * share),
            static_cast<float>(static_cast<double>(static_cast<long long>(y)) * share)};
  }
};

/// A non-negative score and a sheep, ordered so that the maximum is the best, ties to the least id.
KELPIE_INLINE Wide scored(float score, std::uint32_t sheep) {
  return Wide{to_bits(score)} << 32U | ~sheep;
}
KELPIE_INLINE std::uint32_t sheep_of(Wide best) { return ~static_cast<std::uint32_t>(best); }

/// What is known of a group of sheep as a whole.
struct FlockSummary {
  FixedSum positions;
  std::uint32_t outside_goal = 0;
  Wide farthest = 0;  ///< From the centre, as `scored`.

  KELPIE_INLINE void add(const FlockSummary& other) {
    positions = {positions.x + other.positions.x, positions.y + other.positions.y,
                 positions.count + other.positions.count};
    outside_goal += other.outside_goal;
    if (other.farthest > farthest) farthest = other.farthest;
  }

  KELPIE_INLINE void merge_into(FlockSummary& all) const {
    positions.merge_into(all.positions);
    if (outside_goal != 0) detail::atomic_add(&all.outside_goal, outside_goal);
    if (farthest != 0) detail::atomic_max(&all.farthest, farthest);
  }
};

/// What a run has done so far.
struct Tally {
  std::uint32_t success;
  Wide dog_steps[kModes];
  /// Steps in which each of the first dog's two projections exceeded kAligned in size.
  Wide aligned_steps[2];
  double distance_sum;

  static constexpr float kAligned = 0.9F;
};

struct Cage {
  enum Stage : std::uint32_t { kClosing, kFilling, kMoving, kHome };

  Stage stage;
  float first_radius;
  Vec2 first_centre;
  double progress;  ///< From 0 to 1.

  // These last for one step.
  std::uint32_t late_dogs;
  std::uint32_t pressing_sheep;
};

struct Record {
  std::uint64_t step;
  Tally tally;
  FlockSummary summary;  ///< Of the sheep still out.
  Vec2 centre;
  Wide outermost2;  ///< The bits of the greatest squared distance from the goal, for `gather`.
  Wide rearmost;    ///< The sheep with the longest way home, as `scored`, for `navigate`.
  Cage cage;
  std::uint32_t deliveries;  ///< Dogs whose group reaches the goal in this step.
};

struct Dog {
  Vec2 position;
  Vec2 velocity;
  Mode mode;
  /// Where the local dog's group was a step ago, if it had one.
  bool remembers;
  Vec2 last_centre;

  // The rest lasts for one step, or only saves time.
  bool delivers;
  Vec2 blind_side;
  Wide pick;  ///< The local dog's last attended sheep as a rank, or the gather dog's chosen one.
  FixedSum in_the_way;  ///< Unit vectors from a gather dog inside the ring to the sheep near it.
};

/// Agents by cell, in no order within one. The table wraps round on both axes.
struct Cells {
  struct alignas(16) Entry {
    Vec2 position;
    std::uint32_t id;
  };

  float cells_per_length;
  std::uint32_t side;  ///< A power of two.
  std::uint32_t* start;
  std::uint32_t* arrival;  ///< By id.
  Entry* entries;
};

/// Where each part of a herd's table starts, in bytes, and how long it is.
struct Contents {
  struct Part {
    std::uint32_t offset;
    std::uint32_t count;
  };
  Part obstacles;  ///< The bytes of an Obstacles, if there are any.
  Part waypoints;
  Part ways;   ///< The length of the shortest way from each waypoint to each, and then home.
  Part posts;  ///< Of a cage's dogs, or in each step of a replay.
  std::uint32_t bytes;
};

/// How the barriers are met.
struct Ground {
  std::uint32_t walls;  ///< The first barriers, which routes go round.
  float margin;
  float strength;
};

struct HerdRows;

/// A view of one herd. All but its cells and rows lie in one block of memory, which is copied as a
/// whole.
struct Herd {
  Rules rules;
  std::uint32_t sheep;
  std::uint32_t dogs;
  std::uint32_t gatherers;  ///< The first dogs, which in a cage fetch the strays.
  std::uint32_t ring_dogs;  ///< Those, and the rest of a cage's circle.
  std::uint32_t trait_count;
  Contents contents;
  Ground ground;

  const unsigned char* table;  ///< Of what never changes. Before `place_in`, it is the host's.
  Record* record;
  Dog* dog;
  float* position[2];
  float* velocity[2];
  float* heading[2];
  float* guess;    ///< The squared distance to the n-th neighbour when last known; only saves time.
  float* columns;  ///< The traits, and then the headings before the step if sheep align.
  std::uint32_t* scratch;  ///< For the strategy.
  std::uint32_t scratch_size;
  unsigned char* delivered;

  Cells cells[2];        ///< Sheep and dogs, for OnGrid.
  const HerdRows* rows;  ///< For InRows.

  /// Arrays of sheep are padded to whole vectors.
  [[nodiscard]] KELPIE_INLINE std::size_t padded() const {
    return (sheep + std::size_t{15}) / 16 * 16;
  }

  [[nodiscard]] KELPIE_INLINE std::size_t column_count() const {
    return trait_count + (rules.aligns ? 2 : 0);
  }
  [[nodiscard]] KELPIE_INLINE float* column(std::size_t k) const { return columns + k * padded(); }
  template <class T>
  [[nodiscard]] KELPIE_INLINE const T* in_table(Contents::Part part) const {
    return reinterpret_cast<const T*>(table + part.offset);
  }

  [[nodiscard]] KELPIE_INLINE const detail::Obstacles& obstacles() const {
    return *in_table<detail::Obstacles>(contents.obstacles);
  }

  [[nodiscard]] KELPIE_INLINE std::size_t table_offset() const {
    const std::size_t used = sizeof(Record) + dogs * sizeof(Dog) + scratch_size * sizeof(*scratch);
    return (used + 63) / 64 * 64;
  }
  [[nodiscard]] KELPIE_INLINE std::size_t bytes() const {
    return table_offset() + (contents.bytes + std::size_t{63}) / 64 * 64 +
           padded() * ((7 + column_count()) * sizeof(float) + 1);
  }

  KELPIE_INLINE void place_in(void* block) {
    record = static_cast<Record*>(block);
    dog = reinterpret_cast<Dog*>(record + 1);
    scratch = reinterpret_cast<std::uint32_t*>(dog + dogs);
    delivered = static_cast<unsigned char*>(block) + bytes() - padded();
    guess = reinterpret_cast<float*>(delivered) - padded();
    table = static_cast<unsigned char*>(block) + table_offset();
    columns = guess - (6 + column_count()) * padded();
    for (int d = 0; d < 2; ++d) {
      position[d] = guess - (6 - d) * padded();
      velocity[d] = guess - (4 - d) * padded();
      heading[d] = guess - (2 - d) * padded();
    }
  }

  [[nodiscard]] KELPIE_INLINE Vec2 place_of(std::uint32_t i) const {
    return {position[0][i], position[1][i]};
  }
  [[nodiscard]] KELPIE_INLINE std::uint32_t sheep_out() const {
    return record->summary.positions.count;
  }
  [[nodiscard]] KELPIE_INLINE bool finished() const { return record->tally.success != 0; }
};

}  // namespace kelpie::herding
