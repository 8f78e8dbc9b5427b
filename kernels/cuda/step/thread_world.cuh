#pragma once

#include "kernels/common/search/nearest_in_grid.hpp"
#include "kernels/cuda/step/species_step.cuh"

namespace kelpie::detail {

/// The world that a rule sees from one thread. Without `kMayFold`, no search may fold.
template <int D, bool kMayFold, class Rule>
class ThreadWorld : public WorldParts<float, D, Rule> {
  static constexpr int kProperties = Needs<Rule>::kProperties;
  using Launch = StepLaunch<Needs<Rule>::kSpecies>;
  using Other = Neighbour<float, D, kProperties>;

 public:
  /// A thread that is not `in_use` only helps to load tiles.
  __device__ ThreadWorld(const Rule& rule, const Launch& pass,
                         const Agent<float, D, kProperties>& me, bool in_use)
      : WorldParts<float, D, Rule>(pass.around, in_use),
        rule_(rule),
        pass_(pass),
        me_(me),
        in_use_(in_use) {}

  template <class Visit>
  KELPIE_DEVICE void for_each_in(int species, Visit visit) const {
    const Searched& searched = pass_.searched[species];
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

  template <class Visit>
  KELPIE_DEVICE void for_each_nearest(Visit visit) const {
    static_assert(Needs<Rule>::kNearest, "kUses must have nearest");
    const NearestLists& lists = pass_.nearest;
    const Searched& searched = pass_.searched[lists.wanted.species];
    if (!in_use_) return;
    if (lists.places == nullptr) {
      const auto in_reach = [&](auto each) { for_each_near(searched, each); };
      return for_each_nearest_in_grid(rule_, me_, lists.wanted.count, in_reach, visit);
    }
    lists.for_each<kProperties>(thread_index(), 0U, me_.position, searched.agents.agents.arrays(),
                                visit);
  }

  [[nodiscard]] KELPIE_DEVICE int species() const { return pass_.species; }
  [[nodiscard]] KELPIE_DEVICE std::uint64_t step() const { return pass_.step(); }
  [[nodiscard]] KELPIE_DEVICE Draw<float> draw(std::uint32_t purpose) const {
    return {pass_.seed, id(), pass_.step(), purpose};
  }
  /// Read each time, it need not hold a register all through the search.
  [[nodiscard]] KELPIE_DEVICE std::uint32_t id() const {
    return in_use_ ? to_bits(read_only(pass_.own.agents.position[thread_index()].w)) : 0;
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

  KELPIE_DEVICE static Other measured(const Search& search, const float4& position,
                                      const Vec<float, D>& origin) {
    Other other;
    other.offset = unpacked<D>(position) - origin;
    other.id = to_bits(position.w);
    if (kMayFold && search.folds) {
      search.measure<true>(other);
    } else {
      search.measure<false>(other);
    }
    return other;
  }

  template <class Visit>
  KELPIE_DEVICE void for_each_near(const Searched& searched, Visit& visit) const {
    const DeviceGrid& others = searched.agents;
    const Search& search = searched.search;
    if (others.slots == 0) return;
    const auto visit_strip = [&](std::uint32_t first_bucket, std::uint32_t end_bucket,
                                 const Vec<float, D>& origin) {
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
          Other other = measured(search, loaded[k], origin);
          if (!other.in_range || (k > 0 && k >= left)) continue;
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
    searched.strips.for_each(others.grid, others.table, me_.position, visit_strip);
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
  mutable bool tile_in_use_ = false;  ///< By a visit that this one is inside.
};

}  // namespace kelpie::detail
