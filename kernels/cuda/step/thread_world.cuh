#pragma once

#include "kernels/common/step/choosing.hpp"
#include "kernels/cuda/step/species_step.cuh"

namespace kelpie::detail {

/// The world that a rule sees from one thread. Without `kGeneral`, no search may fold, and no wall
/// stop a move.
template <int D, bool kGeneral, class Rule>
class ThreadWorld : public WorldParts<float, D, Rule, kGeneral>,
                    public Choosing<ThreadWorld<D, kGeneral, Rule>, float, D, Rule> {
  friend Choosing<ThreadWorld, float, D, Rule>;
  static constexpr int kProperties = Needs<Rule>::kProperties;
  using Launch = StepLaunch<Needs<Rule>::kSpecies>;
  using Other = Neighbour<float, D, kProperties>;

 public:
  /// A thread that is not `in_use` only helps to load tiles.
  __device__ ThreadWorld(const Rule& rule, const Launch& pass,
                         const Agent<float, D, kProperties>& me, bool in_use)
      : WorldParts<float, D, Rule, kGeneral>(pass.around,
                                             in_use && !(Needs<Rule>::kBests > 0 && pass.scans)),
        rule_(rule),
        pass_(pass),
        me_(me),
        in_use_(in_use) {}

  template <class Visit>
  KELPIE_DEVICE void for_each_in(int species, Visit visit) const {
    const Searched& searched = pass_.searched[species];
    if (is_over()) return;
    if constexpr (Needs<Rule>::kAllPairs) {
      if (searched.search.finds_everyone() && !tile_in_use_)
        return for_each_in_tiles(searched, visit);
    }
    for_each_near(searched, visit);
  }
  template <class Visit>
  KELPIE_DEVICE void for_each_in_flock(Visit visit) const {
    for_each_in(0, visit);
  }
  template <class Visit>
  KELPIE_DEVICE void for_each_outsider(Visit visit) const {
    if constexpr (Needs<Rule>::kSpecies > 1) for_each_in(1, visit);
  }

  /// For a reach of the agent's own, which is cut to the `most`.
  template <class Visit>
  KELPIE_DEVICE void for_each_within(int species, float reach, float most, Visit visit) const {
    if (is_idle() || !(reach > 0)) return;
    const DeviceGrid& others = pass_.searched[species].agents;
    const Search search = Search::within(pass_.space, lesser(reach, most), most);
    if (others.count() > 0) for_each_in_strips<true>(others, search, {others.grid, search}, visit);
  }

  /// What this agent gave to that delay its lag ago, or its first. Call it once in a step.
  KELPIE_DEVICE float delayed(int delay, float value) const {
    return in_use_ ? this->exchange(delay, step(), id(), value) : value;
  }

  /// Of all the others of a species. A step numbers these calls from 0, in their order.
  template <class Score>
  [[nodiscard]] KELPIE_DEVICE Best<float, D, kProperties> best(int call, int species,
                                                               Score score) const {
    static_assert(Needs<Rule>::kBests > 0, "kUses must count the rule's bests");
    const DeviceGrid& agents = pass_.searched[species].agents;
    const WholeSpecies<float, D, kProperties, AgentArrays<4>, Score> all = {
        agents.agents.arrays(), in_use_ ? agents.count() : 0, pass_.space, me_, score};
    if (pass_.scans && call == pass_.scan.call) scan(all);
    return all.best(pass_.scan, call, place());
  }

  [[nodiscard]] KELPIE_DEVICE int species() const { return pass_.species; }
  [[nodiscard]] KELPIE_DEVICE std::uint64_t step() const {
    return pass_.step() / Needs<Rule>::kPhases;
  }
  [[nodiscard]] KELPIE_DEVICE Draw<float> draw(std::uint32_t purpose) const {
    return {pass_.seed, id(), step(), purpose};
  }
  /// Read each time, it need not hold a register all through the search.
  [[nodiscard]] KELPIE_DEVICE std::uint32_t id() const {
    return in_use_ ? to_bits(read_only(pass_.own.agents.position[place()].w)) : 0;
  }

 private:
  static constexpr int kAtOnce = DeviceGrid::kLoadedAtOnce;
  /// A block has 48 KB, so any more are read from the cache.
  static constexpr int kTiledProperties = kProperties < 32 ? kProperties : 32;

  /// All of a rule's visits share one.
  struct Tile {
    float4 positions[kBlockThreads];
    float4 velocities[kBlockThreads];
    float properties[kTiledProperties + 1][kBlockThreads];
  };

  struct Partials {
    BestScan::Partial of[kBlockThreads];
  };

  [[nodiscard]] KELPIE_DEVICE std::uint32_t place() const { return pass_.template place<Rule>(); }
  [[nodiscard]] KELPIE_DEVICE bool is_over() const {
    return Needs<Rule>::kBests > 0 && has_scanned_;
  }

  // What Choosing asks for.
  [[nodiscard]] KELPIE_DEVICE bool is_idle() const { return !in_use_ || is_over(); }
  [[nodiscard]] KELPIE_DEVICE const Rule& rule() const { return rule_; }
  [[nodiscard]] KELPIE_DEVICE const auto& before() const { return me_; }
  [[nodiscard]] KELPIE_DEVICE std::uint32_t first_place() const { return place(); }
  [[nodiscard]] KELPIE_DEVICE std::uint32_t lanes() const { return 0; }
  [[nodiscard]] KELPIE_DEVICE bool searchers() const { return true; }
  [[nodiscard]] KELPIE_DEVICE const Space& space() const { return pass_.space; }
  [[nodiscard]] KELPIE_DEVICE const NearestLists& lists() const { return pass_.nearest; }
  [[nodiscard]] KELPIE_DEVICE const VoronoiLists& voronoi() const { return pass_.voronoi; }
  [[nodiscard]] KELPIE_DEVICE bool scans() const { return Needs<Rule>::kBests > 0 && pass_.scans; }
  [[nodiscard]] KELPIE_DEVICE SearchRoom room() const {
    const std::size_t first = std::size_t{scans() ? blockIdx.x : thread_index()} * pass_.room.most;
    return {pass_.room.heap + first, pass_.room.places + first, pass_.room.most};
  }
  [[nodiscard]] KELPIE_DEVICE Quarry<AgentArrays<4>> quarry(int species) const {
    const Searched& searched = pass_.searched[species];
    return {searched.agents.agents.arrays(), searched.agents.grid, searched.search, searched.tree};
  }
  /// In a scan, one thread searches for its block.
  template <class Work>
  KELPIE_DEVICE void search_once(Work work) const {
    if (scans()) __syncthreads();
    if (!scans() || threadIdx.x == 0) work();
    if (scans()) __syncthreads();
  }
  [[nodiscard]] KELPIE_DEVICE auto around(int species) const {
    return [this, species](auto each) { for_each_near(pass_.searched[species], each); };
  }
  [[nodiscard]] KELPIE_DEVICE auto around_nearest() const {
    return around(pass_.nearest.wanted.species);
  }

  /// Every thread of the block holds the one searcher.
  template <class Whole>
  KELPIE_DEVICE void scan(const Whole& all) const {
    const std::uint32_t parts = pass_.scan.parts;
    Best<float, D, kProperties> found;
    std::uint32_t best_place = kNoAgent;
    for (std::uint32_t at = blockIdx.x % parts * kBlockThreads + threadIdx.x; at < all.count;
         at += parts * kBlockThreads)
      best_place = all.consider_at(found, at, true) ? at : best_place;
    Partials& partials = static_shared_memory<Partials>();
    partials.of[threadIdx.x] =
        found.found ? BestScan::partial(found.score, found.id, best_place) : BestScan::Partial{};
    __syncthreads();
    if (threadIdx.x == 0)
      pass_.scan.parts_of(pass_.scan.call, 0)[blockIdx.x] =
          BestScan::best_of(partials.of, kBlockThreads);
    has_scanned_ = true;
  }

  template <bool kFolds = kGeneral>
  KELPIE_DEVICE static Other measured(const Search& search, const float4& position,
                                      const Vec<float, D>& origin) {
    Other other;
    other.offset = unpacked<D>(position) - origin;
    other.id = to_bits(position.w);
    if (kFolds && search.folds) {
      search.measure<true>(other);
    } else {
      search.measure<false>(other);
    }
    return other;
  }

  template <class Visit>
  KELPIE_DEVICE void for_each_near(const Searched& searched, Visit& visit) const {
    if (searched.agents.slots > 0)
      for_each_in_strips<false>(searched.agents, searched.search, searched.strips, visit);
  }

  template <bool kFar, class Visit>
  KELPIE_DEVICE void for_each_in_strips(const DeviceGrid& others, const Search& search,
                                        const Strips& strips, Visit& visit) const {
    const auto visit_strip = [&](std::uint32_t first_bucket, std::uint32_t end_bucket,
                                 const Vec<float, D>& origin, const Strips::Cells& cells) {
      const std::uint32_t end = read_only(others.bucket_start[end_bucket]);
      const std::uint32_t first = read_only(others.bucket_start[first_bucket]);
      const float4* positions = others.agents.position + first;
      KELPIE_KEEP_LOOP
      for (auto left = static_cast<int>(end - first); left > 0; left -= kAtOnce) {
        // All are asked for before any is looked at, so that their latencies overlap.
        float4 loaded[kAtOnce];
        for (int k = 0; k < kAtOnce; ++k) loaded[k] = read_only(positions[k]);
        KELPIE_UNROLL
        for (int k = 0; k < kAtOnce; ++k) {
          Other other = measured < kGeneral || kFar > (search, loaded[k], origin);
          if (!other.in_range || (k > 0 && k >= left)) continue;
          if (kFar && !cells.hold(others.grid, unpacked<D>(loaded[k]))) continue;
          other.in_range = true;  // nvcc does not see that, and would keep the rule's masks.
          other.velocity = unpacked<D>(read_only(others.velocity_beside(positions + k)));
          if constexpr (kProperties > 0) {
            const std::size_t place = positions + k - others.agents.position;
            for (int p = 0; p < kProperties; ++p)
              other.property[p] = read_only(others.agents.property(p, place));
          }
          visit(other);
        }
        positions += kAtOnce;
      }
    };
    strips.for_each(others.grid, others.table, me_.position, visit_strip);
  }

  /// Such a species is one row, so it lies in summing order. A block loads it once for all threads.
  template <class Visit>
  KELPIE_DEVICE void for_each_in_tiles(const Searched& searched, Visit& visit) const {
    Tile& tile = static_shared_memory<Tile>();
    tile_in_use_ = true;
    const DeviceColumns& others = searched.agents.agents;
    const std::uint32_t count = searched.agents.slots == 0 ? 0 : searched.agents.count();
    for (std::uint32_t first = 0; first < count; first += kBlockThreads) {
      if (const std::uint32_t place = first + threadIdx.x; place < count) {
        tile.positions[threadIdx.x] = others.position[place];
        tile.velocities[threadIdx.x] = others.velocity[place];
        for (int p = 0; p < kTiledProperties; ++p)
          tile.properties[p][threadIdx.x] = others.property(p, place);
      }
      __syncthreads();
      const std::uint32_t size = count - first < kBlockThreads ? count - first : kBlockThreads;
      for (std::uint32_t k = 0; k < size; ++k) {
        Other other = measured(searched.search, tile.positions[k], me_.position);
        other.velocity = unpacked<D>(tile.velocities[k]);
        if constexpr (kProperties > 0) {
          for (int p = 0; p < kTiledProperties; ++p) other.property[p] = tile.properties[p][k];
          for (int p = kTiledProperties; p < kProperties; ++p)
            other.property[p] = read_only(others.property(p, first + k));
        }
        visit(other);
      }
      __syncthreads();
    }
    tile_in_use_ = false;
  }

  const Rule& rule_;
  const Launch& pass_;
  Agent<float, D, kProperties> me_;  ///< As it was before the step.
  bool in_use_;
  mutable bool has_scanned_ = false;  ///< Then the rest of the step is of no use.
  mutable bool tile_in_use_ = false;  ///< By a visit that this one is inside.
};

}  // namespace kelpie::detail
