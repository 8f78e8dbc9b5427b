// The link between a rule and the kernels that kelpie_add_rule() builds for it. Not public API.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

#include "kelpie/detail/needs.hpp"

namespace kelpie::detail {

enum class Simd { portable, avx2, avx512 };

struct CpuPass;
struct CudaPass;

template <class Rule, Simd>
void step_on_cpu(const void* rule, const CpuPass& pass);
template <class Rule>
void step_on_cuda(const void* parameters, const CudaPass& pass);

/// By the searcher's species, then the species searched.
using ReachTable = std::vector<std::vector<float>>;

template <class Rule>
ReachTable reach_of(const Rule& rule) {
  constexpr int kSpecies = Needs<Rule>::kSpecies;
  ReachTable table(kSpecies, std::vector<float>(kSpecies));
  if constexpr (requires { rule.reach(); }) {
    static_assert(kSpecies <= 2, "this rule needs float reach(int searcher, int searched) const");
    const Reach reach = rule.reach();
    table[0][0] = reach.flock_sees_flock;
    if (kSpecies == 2) {
      table[0][1] = reach.flock_sees_outsiders;
      table[1][0] = reach.outsiders_see_flock;
    }
  } else {
    for (int a = 0; a < kSpecies; ++a) {
      for (int b = 0; b < kSpecies; ++b) table[a][b] = rule.reach(a, b);
    }
  }
  return table;
}

/// What the engine must do for one phase of a step. Each mask has a bit for each species.
struct Phase {
  bool sums = true;
  bool lists = true;  ///< Of each species' `nearest`.
  bool claims = true;
  std::uint64_t trees = 0;
  std::uint64_t trees_if_crowded = 0;  ///< The grid would find the same.
  std::uint64_t voronoi = 0;

  bool operator==(const Phase&) const = default;
};

/// A rule with its type erased, so that the engines are compiled once for all rules.
struct CompiledRule {
  std::shared_ptr<const void> parameters;
  Uses uses;
  ReachTable reach;
  std::vector<Nearest> nearest = {};                 ///< By species.
  void (*cpu[3])(const void*, const CpuPass&) = {};  ///< By Simd.
  void (*cuda)(const void*, const CudaPass&) = nullptr;
  std::span<const std::byte> table =
      {};  ///< Constants too many for a launch. It lives as long as the parameters.
  /// For a rule that is compiled at first use. An engine calls its own before any kernel.
  void (*ready_cpu)(const void*, Simd) = nullptr;
  void (*ready_cuda)(const void*, bool required) = nullptr;
  bool jumps = false;  ///< It may set a position, as by wrapping it, rather than add to it.
  std::vector<int> bests = {};  ///< By species, its calls of `world.best`.
  /// Whether batches often do without their nearest. Its type then has `kSkipsNearest`.
  bool skips_nearest = false;
  /// Whether a step only places agents: no wall stops them, and any `start` is called in its stead.
  bool only_places = false;
  std::vector<Phase> phases = {Phase()};
  std::vector<int> lags = {};
  /// By the species searched, the most of all reaches that differ from agent to agent. Or empty.
  std::vector<float> farthest = {};
  std::vector<std::string> checks = {};  ///< What it means if each `world.require` fails.
};

template <class Rule>
CompiledRule compiled_for_cpu(const Rule& rule) {
  CompiledRule result = {std::make_shared<Rule>(rule), uses_of<Rule>(), reach_of(rule)};
  result.bests.assign(result.uses.species, result.uses.bests);
  result.nearest.resize(result.uses.species);
  if constexpr (Needs<Rule>::kNearest) {
    for (int s = 0; s < result.uses.species; ++s) result.nearest[s] = rule.nearest(s);
  }
  const std::uint64_t trees = Needs<Rule>::kChooses ? ~0ULL : 0;
  result.phases.assign(result.uses.phases,
                       {.trees = trees, .voronoi = Needs<Rule>::kVoronoi ? ~0ULL : 0});
  if constexpr (Needs<Rule>::kDelays) {
    for (int k = 0; k < result.uses.delays; ++k) result.lags.push_back(rule.lag(k));
  }
  if constexpr (requires { rule.farthest(0); }) {
    for (int s = 0; s < result.uses.species; ++s) result.farthest.push_back(rule.farthest(s));
  }
  result.cpu[0] = step_on_cpu<Rule, Simd::portable>;
#ifdef __x86_64__
  result.cpu[1] = step_on_cpu<Rule, Simd::avx2>;
  result.cpu[2] = step_on_cpu<Rule, Simd::avx512>;
#endif
  return result;
}

template <class Rule>
CompiledRule compiled(const Rule& rule) {
  static_assert(std::is_trivially_copyable_v<Rule>, "a rule is copied to the GPU as bytes");
  CompiledRule result = compiled_for_cpu(rule);
  result.cuda = step_on_cuda<Rule>;
  return result;
}

}  // namespace kelpie::detail
