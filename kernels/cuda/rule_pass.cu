// Applies the rule KELPIE_RULE with a thread for each agent. Agents are sorted by cell, so the
// threads of a warp read nearly the same strips, which the cache then serves.
#include KELPIE_RULE_HEADER
#include "kelpie/detail/compiled_rule.hpp"
#include "kernels/cuda/pass.cuh"

namespace kelpie::detail {
namespace {

template <int D>
class ThreadWorld {
 public:
  __device__ ThreadWorld(const CudaPass& pass, const Agent<float, D>& me)
      : pass_(pass), position_(me.position), id_(me.id) {}

  template <class Visit>
  KELPIE_INLINE void for_each_in_flock(Visit visit) const {
    if (pass_.before[0].slots > 0) for_each(pass_.before[0], pass_.search[0], visit);
  }
  template <class Visit>
  KELPIE_INLINE void for_each_outsider(Visit visit) const {
    if (pass_.before[1].slots > 0) for_each(pass_.before[1], pass_.search[1], visit);
  }
  [[nodiscard]] KELPIE_INLINE Draw<float> draw(std::uint32_t purpose) const {
    return {pass_.seed, id_, pass_.step, purpose};
  }

 private:
  template <class Visit>
  KELPIE_INLINE void for_each(const DeviceGrid& others, const Search& search, Visit& visit) const {
    const GridAxis* axis = others.grid.axis;
    CellSpan span[3] = {};
    for (int d = 0; d < D; ++d) span[d] = search.span(others.grid, d, position_[d], position_[d]);

    for (int z = span[2].first; z <= span[2].last; ++z) {
      for (int y = span[1].first; y <= span[1].last; ++y) {
        // A strip ends early at a periodic face or at the end of the table, and goes on from there.
        for (int x = span[0].first; x <= span[0].last;) {
          const int image[3] = {axis[0].image(x), axis[1].image(y), axis[2].image(z)};
          const int x_cell = x - image[0] * axis[0].cells;
          const std::uint32_t bucket = others.table.bucket(x_cell, y - image[1] * axis[1].cells,
                                                           z - image[2] * axis[2].cells);
          const int cells = least(least(span[0].last + 1 - x, axis[0].cells - x_cell),
                                  static_cast<int>(others.table.buckets - bucket));
          Vec<float, D> origin;
          for (int d = 0; d < D; ++d) {
            origin[d] = position_[d] - static_cast<float>(image[d]) * axis[d].period;
          }
          visit_strip(others, search, bucket, bucket + cells, origin, visit);
          x += cells;
        }
      }
    }
  }

  template <class Visit>
  KELPIE_INLINE static void visit_strip(const DeviceGrid& others, const Search& search,
                                        std::uint32_t first_bucket, std::uint32_t end_bucket,
                                        const Vec<float, D>& origin, Visit& visit) {
    const std::uint32_t end = others.bucket_start[end_bucket];
    for (std::uint32_t j = others.bucket_start[first_bucket]; j < end; ++j) {
      const float4 position = others.agents.position[j];
      Neighbour<float, D> other;
      other.offset = unpacked<D>(position) - origin;
      if (search.folds) {
        search.measure<true>(other);
      } else {
        search.measure<false>(other);
      }
      if (!other.in_range) continue;
      other.velocity = unpacked<D>(others.agents.velocity[j]);
      other.id = to_bits(position.w);
      visit(other);
    }
  }

  KELPIE_INLINE static int least(int a, int b) { return a < b ? a : b; }

  const CudaPass& pass_;
  Vec<float, D> position_;
  std::uint32_t id_;
};

template <int D, int kSpecies, class Rule>
__global__ void __launch_bounds__(kBlockThreads, 4)
    step_agents(const __grid_constant__ Rule rule, const __grid_constant__ CudaPass pass) {
  const DeviceGrid& own = pass.before[kSpecies];
  const std::uint32_t i = thread_index();
  if (i >= own.slots || pass.fault->step < pass.step) return;
  const float4 position = own.agents.position[i];
  if (i >= own.count() || !pass.owned.holds(pass.owned.axis == 1 ? position.y : position.z)) {
    pass.after.position[i].w = from_bits(kNoAgent);
    return;
  }
  Agent<float, D> me = {unpacked<D>(position), unpacked<D>(own.agents.velocity[i]),
                        to_bits(position.w)};
  const ThreadWorld<D> world(pass, me);
  if constexpr (kSpecies == 0) {
    rule.step(me, world);
  } else {
    rule.step_outsider(me, world);
  }
  if (!settle(me, pass.space)) {
    atomicMin(&pass.fault->step, static_cast<unsigned long long>(pass.step));
    atomicMin(&pass.fault->agent, static_cast<unsigned long long>(me.id));
  }
  pass.after.position[i] = packed(me.position, position.w);
  pass.after.velocity[i] = packed(me.velocity, 0);
}

template <int kSpecies, class Rule>
void launch(const Rule& rule, const CudaPass& pass) {
  const auto kernel =
      pass.space.dimensions == 2 ? step_agents<2, kSpecies, Rule> : step_agents<3, kSpecies, Rule>;
  pass.stream->for_each(pass.before[kSpecies].slots, kernel, rule, pass);
}

}  // namespace

template <class Rule>
void step_on_cuda(const void* rule, const CudaPass& pass) {
  if constexpr (HasOutsiders<Rule>) {
    if (pass.species == 1) return launch<1>(*static_cast<const Rule*>(rule), pass);
  }
  launch<0>(*static_cast<const Rule*>(rule), pass);
}

template void step_on_cuda<KELPIE_RULE>(const void*, const CudaPass&);

}  // namespace kelpie::detail
