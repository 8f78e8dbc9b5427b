// A large herd on several threads, with a sheep in each lane. Lanes hold sheep that are consecutive
// in a row.
#include <omp.h>

#include "kernels/cpu/sort/transpose.hpp"
#include "models/shepherd/cpu/decisions.hpp"
#include "models/shepherd/cpu/engine.hpp"
#include "models/shepherd/cpu/herd_rows.hpp"
#include "models/shepherd/cpu/thread_team.hpp"
#include "models/shepherd/step.hpp"

namespace kelpie::detail {
namespace {

using namespace herding;

constexpr std::uint32_t kStretch = HerdRows::kStretch;

/// Lists one surround after another with the engine's sieve, which is quick while x rises.
class Lister {
 public:
  KELPIE_INLINE Lister(Vicinity& vicinity, const SortedAgents& agents) : near_(vicinity) {
    near_.attach(agents, {});
  }

  /// Returns false if there are too many agents, or too many rows.
  KELPIE_INLINE bool operator()(const Surround& surround, Nearby& nearby) {
    constexpr int kMostRows = 64;
    const Bounds box = {{surround.low[0], surround.low[1]}, {surround.high[0], surround.high[1]}};
    near_.search = Search::in_the_open(surround.reach2);
    const CellSpan ys = near_.search.span(near_.searched->grid(), 1, box.low[1], box.high[1]);
    if (ys.last - ys.first >= kMostRows) return false;
    const float from = box.low[0] - near_.search.safe_reach;
    if (from < from_ || ys.first < ys_.first || ys.last > ys_.last ||
        (ys.first - ys_.first) + (ys_.last - ys.last) > 2) {
      near_.aim(box);
      ys_ = ys;
    }
    from_ = from;
    if (near_.strip_count > 0) find_candidates<Simd::KELPIE_SIMD, 2>(near_, box);
    const std::uint32_t count = near_.run_count > 0 ? near_.runs[0].end : 0;
    if (count > HerdRows::kMostNearby - kLanes) return false;
    nearby.count = count;
    for (int d = 0; d < 2; ++d) {
      const float* const all = near_.searched->columns().position[d];
      for (std::uint32_t k = 0; k < count; k += kLanes)
        gathered(all, UintLanes::load(near_.candidates + k)).store(nearby.position[d] + k);
    }
    return true;
  }

 private:
  Vicinity& near_;
  CellSpan ys_ = {};
  float from_ = kInfinity;
};

/// Decides for stretches of rows, and fills their slots for the next sort.
class RowWalker {
 public:
  KELPIE_INLINE RowWalker(const Herd& herd, Workspace workspace, Vicinity (&vicinities)[3])
      : herd_(herd),
        rows_(*herd.rows),
        heading_{workspace.take<float>(kStretch), workspace.take<float>(kStretch)},
        velocity_{workspace.take<float>(kStretch), workspace.take<float>(kStretch)},
        position_{workspace.take<float>(kStretch), workspace.take<float>(kStretch)},
        decisions_(workspace, kStretch, HerdRows::kMostNearby),
        nearby_(workspace, HerdRows::kMostNearby),
        crowd_(vicinities[0], rows_.sheep),
        nearest_(vicinities[1], rows_.sheep),
        dogs_(vicinities[2], rows_.dogs) {}

  KELPIE_INLINE void walk(IndexRange places) {
    const Columns& columns = rows_.sheep.columns();
    for (std::uint32_t at = places.begin, end = 0; at < places.end; at = end) {
      end = rows_.sheep.row_around(at).end;
      end = end < places.end ? end : places.end;
      end = end - at < kStretch ? end : at + kStretch;
      const Stretch stretch = {end - at,
                               columns.id + at,
                               {columns.position[0] + at, columns.position[1] + at},
                               {columns.velocity[0] + at, columns.velocity[1] + at},
                               columns.properties[0] + at,
                               {heading_[0], heading_[1]},
                               {velocity_[0], velocity_[1]}};
      sense(stretch);
      const auto list = [&](const Surround& around, Nearby& to) { return nearest_(around, to); };
      decisions_.decide(herd_, stretch, list, kLanes);
      hand_on(stretch, at);
    }
  }

 private:
  KELPIE_INLINE static Surround surround_of(const Stretch& sheep, std::uint32_t first,
                                            std::uint32_t end, float reach) {
    Lanes low = sheep.position[1][first];
    Lanes high = low;
    for (std::uint32_t at = first; at < end; at += kLanes) {
      const Lanes y = select(lanes_before(end, at), Lanes::load(sheep.position[1] + at), low);
      low = lesser(low, y);
      high = greater(high, y);
    }
    return {{sheep.position[0][first], low.least()},
            {sheep.position[0][end - 1], high.most()},
            reach * reach};
  }

  KELPIE_INLINE void sense(const Stretch& sheep) {
    // The whole stretch's span in y will do, and saves finding each vector's.
    Surround around = surround_of(sheep, 0, sheep.count, 0);
    for (std::uint32_t at = 0; at < sheep.count; at += kLanes) {
      around.low[0] = sheep.position[0][at];
      around.high[0] =
          sheep.position[0][(sheep.count - at < kLanes ? sheep.count : at + kLanes) - 1];
      const SheepParameters<Lanes> own = Decisions<InRows>::parameters(herd_, sheep, at);
      around.reach2 = (own.repulsion_radius * own.repulsion_radius).most();
      const bool listed = crowd_(around, nearby_);
      decisions_.sense_crowd(own.repulsion_radius, sheep, at, nearby_);
      around.reach2 = (own.dog_radius * own.dog_radius).most();
      if (!listed || !dogs_(around, nearby_)) {
        decisions_.crowd.give_up(at);
        nearby_.count = 0;
      }
      decisions_.sense_dogs(own.dog_radius, sheep, at, nearby_);
      for (std::uint32_t k = at; k < at + kLanes && k < sheep.count; ++k)
        __builtin_prefetch(&rows_.decisions[sheep.id[k]], 1, 2);
    }
  }

  KELPIE_INLINE void hand_on(const Stretch& sheep, std::uint32_t first) const {
    const Slots slots = rows_.sheep.slots();
    const RowTable table = rows_.sheep.rows();
    const std::size_t count = sheep.count;
    for (std::size_t at = 0; at < count; at += kLanes)
      store(load(sheep.position, at) + load(velocity_, at), position_, at);
    const float* y = position_[1];
    std::uint32_t* bucket = slots.bucket + first;
    for (std::size_t k = 0; k < count; ++k) bucket[k] = table.bucket_of(table.row_of(y[k], 0));
    write_records<2>({{position_[0], position_[1]},
                      {heading_[0], heading_[1]},
                      rows_.sheep.columns().id + first},
                     slots.agent + first, count);
    memcpy(slots.properties[0] + first, sheep.guess, count * sizeof(float));
    HerdRows::Decision* const by_id = rows_.decisions.data();
    for (std::size_t k = 0; k < count; ++k)
      by_id[sheep.id[k]] = {{velocity_[0][k], velocity_[1][k]}, {heading_[0][k], heading_[1][k]}};
  }

  const Herd& herd_;
  const HerdRows& rows_;
  float* heading_[2];
  float* velocity_[2];
  float* position_[2];
  Decisions<InRows> decisions_;
  Nearby nearby_;
  Lister crowd_;
  Lister nearest_;
  Lister dogs_;
};

struct TakeDecision {
  KELPIE_INLINE static void run(const Herd& herd, std::uint32_t i) {
    if (herd.delivered[i] != 0) return;
    const HerdRows::Decision decision = herd.rows->decisions[i];
    for (int d = 0; d < 2; ++d) {
      herd.velocity[d][i] = decision.velocity[d];
      herd.heading[d][i] = decision.heading[d];
    }
  }
};

struct CopySheep {
  KELPIE_INLINE static void run(const Herd& herd, std::uint32_t slot) {
    const SortedAgents& sheep = herd.rows->sheep;
    const std::uint32_t i = sheep.slots().agent[slot].id;
    if (herd.delivered[i] != 0) return sheep.vacate({slot, slot + 1});
    sheep.put(
        slot,
        {{herd.position[0][i], herd.position[1][i]}, {herd.heading[0][i], herd.heading[1][i]}, i});
  }
};

struct CopyDog {
  KELPIE_INLINE static void run(const Herd& herd, std::uint32_t k) {
    herd.rows->dogs.put(k, {{herd.dog[k].position[0], herd.dog[k].position[1]}, {}, k});
  }
};

struct RowTeam : ThreadTeam {
  __attribute__((noinline, flatten)) void decide_flock(const Herd& shared) const {
    const Herd herd = shared;
    HerdRows::Worker& worker = herd.rows->workers[omp_get_thread_num()];
    RowWalker walker(herd, Workspace(worker.workspace.aligned()), worker.vicinities);
    const std::uint32_t count = herd.rows->sheep.count();
    const std::uint32_t share = count / 32 / omp_get_num_threads() + 64;
#pragma omp for schedule(dynamic)
    for (std::uint32_t first = 0; first < count; first += share) {
      try {
        walker.walk({first, count - first < share ? count : first + share});
      } catch (const std::bad_alloc&) {
        worker.is_out_of_memory = true;
      }
    }
    for_each<TakeDecision>(herd, herd.sheep);
  }
};

}  // namespace

template <Simd>
__attribute__((flatten)) void advance_herd_in_rows(const Herd& herd, HerdRows& rows,
                                                   std::uint64_t steps, int threads) {
#pragma omp parallel num_threads(threads)
  for (std::uint64_t taken = 0; taken < steps && !herd.finished(); ++taken) {
    RowTeam team;
    if (rows.stale) team.for_each<CopySheep>(herd, rows.slots);
    team.for_each<CopyDog>(herd, herd.dogs);
    rows.sheep.sort(rows.slots);
    rows.dogs.sort(herd.dogs);
    if (rows.sheep.sort_failed() || rows.dogs.sort_failed()) break;
    step_herd<InRows>(team, herd);
#pragma omp single
    {
      rows.slots = rows.sheep.count();
      rows.stale = herd.contents.obstacles.count > 0 || herd.sheep_out() != rows.slots;
    }
  }
  rows.require_memory_sufficed();
}

template void advance_herd_in_rows<Simd::KELPIE_SIMD>(const Herd&, HerdRows&, std::uint64_t, int);

}  // namespace kelpie::detail
