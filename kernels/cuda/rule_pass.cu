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
    for_each(0, visit);
  }
  template <class Visit>
  KELPIE_INLINE void for_each_outsider(Visit visit) const {
    for_each(1, visit);
  }
  [[nodiscard]] KELPIE_INLINE Draw<float> draw(std::uint32_t purpose) const {
    return {pass_.seed, id_, pass_.step, purpose};
  }

 private:
  template <class Visit>
  KELPIE_INLINE void for_each(int species, Visit& visit) const {
    const DeviceGrid& others = pass_.before[species];
    const Search& search = pass_.search[species];
    if (others.slots == 0) return;
    const auto visit_strip = [&](std::uint32_t first_bucket, std::uint32_t end_bucket,
                                 const Vec<float, D>& origin) {
      const std::uint32_t end = read_only(others.bucket_start[end_bucket]);
      for (std::uint32_t j = read_only(others.bucket_start[first_bucket]); j < end; ++j) {
        const float4 position = read_only(others.agents.position[j]);
        Neighbour<float, D> other;
        other.offset = unpacked<D>(position) - origin;
        if (search.folds) {
          search.measure<true>(other);
        } else {
          search.measure<false>(other);
        }
        if (!other.in_range) continue;
        other.velocity = unpacked<D>(read_only(others.agents.velocity[j]));
        other.id = to_bits(position.w);
        visit(other);
      }
    };
    pass_.strips[species].for_each(others.grid, others.table, position_, visit_strip);
  }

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
  const float4 position = read_only(own.agents.position[i]);
  if (i >= own.count() || !pass.owned.holds(pass.owned.axis == 1 ? position.y : position.z)) {
    pass.after.agents.position[i].w = from_bits(kNoAgent);
    return;
  }
  Agent<float, D> me = {unpacked<D>(position), unpacked<D>(read_only(own.agents.velocity[i])),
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
  pass.after.put(i, packed(me.position, position.w), packed(me.velocity, 0));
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
