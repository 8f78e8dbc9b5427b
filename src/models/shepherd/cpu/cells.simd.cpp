// Any large herd on several threads, a sheep at a time. The code is scalar, but gains the
// processor's fused multiply-add and rounding instructions by being built for each instruction set.
#include "models/shepherd/cpu/engine.hpp"
#include "models/shepherd/cpu/thread_team.hpp"
#include "models/shepherd/large_step.hpp"

namespace kelpie::detail {
namespace {

using namespace herding;

struct CellTeam : ThreadTeam {
  static void prefix_sum(const Herd& herd, int species) {
    std::uint32_t* counts = herd.cells[species].start;
#pragma omp single
    for (std::uint32_t b = 0, total = 0, end = starts_in(herd.cells[species]); b < end; ++b) {
      const std::uint32_t count = counts[b];
      counts[b] = total;
      total += count;
    }
  }

  void decide_flock(const Herd& herd) const { for_each<DecideSheepOnGrid>(herd, herd.sheep); }
};

}  // namespace

template <Simd>
__attribute__((flatten)) void advance_herd_in_cells(const Herd& herd, std::uint64_t steps,
                                                    int threads) {
#pragma omp parallel num_threads(threads)
  for (std::uint64_t taken = 0; taken < steps && !herd.finished(); ++taken) {
    CellTeam team;
    step_large_herd(team, herd);
  }
}

template void advance_herd_in_cells<Simd::KELPIE_SIMD>(const Herd&, std::uint64_t, int);

}  // namespace kelpie::detail
