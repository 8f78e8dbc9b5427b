// Times the phases of the standard workload's step on the CPU, and counts the pairs that the CPU
// and the GPU test for it.
#include <omp.h>

#include <algorithm>
#include <cstdio>
#include <numeric>

#include "kernels/cpu/step/pass.hpp"
#include "kernels/cuda/search/strips.hpp"
#include "models/common/flock_scenario.hpp"
#include "run/engine/backend.hpp"

namespace kelpie::detail {
namespace {

constexpr std::uint32_t kTask = 4096;
#ifdef __aarch64__
constexpr std::uint32_t kLanesOf[] = {4};
#else
constexpr std::uint32_t kLanesOf[] = {1, 8, 16};
#endif

class Phases {
 public:
  explicit Phases(const Scenario& scenario)
      : setup_(as_flock(scenario).setup()),
        plan_(setup_.space, setup_.rule.reach),
        count_(setup_.count[0]),
        flock_(plan_.grid[0], 3, 0, count_, omp_get_max_threads()),
        nobody_(plan_.grid[1], 3, 0, 0, 1) {
    const State start = scenario.start({});
    for (std::uint32_t id = 0; id < count_; ++id) {
      const float* x = &start.position[std::size_t{3} * id];
      const float* v = &start.velocity[std::size_t{3} * id];
      flock_.put(id, {{x[0], x[1], x[2]}, {v[0], v[1], v[2]}, id});
    }
  }

  void sort() {
#pragma omp parallel
    flock_.sort(count_);
  }

  /// The sieve and the rule together.
  void pass() {
    in_tasks([&](IndexRange agents, Vicinity* vicinity) {
      Fault fault = kNoFault;
      setup_.rule.cpu[static_cast<int>(simd_)](
          setup_.rule.parameters.get(),
          {setup_.space, setup_.seed, 0, 0, {}, &flock_, agents, vicinity, &fault});
      return 0;
    });
  }

  /// Cuts the rows into batches as the pass does, so that the sieve can be timed alone.
  void find_batches() {
    batches_.assign(count_ / kTask + 1, {});
    for (std::uint32_t at = 0, row_end = 0; at < count_;) {
      const bool starts_row = at == row_end;
      if (starts_row) row_end = std::min(flock_.row_around(at).end, (at / kTask + 1) * kTask);
      const std::uint32_t end = std::min(at + lanes(), row_end);
      batches_[at / kTask].push_back({bounds_of({at, end}), starts_row});
      at = end;
    }
  }

  /// Returns the pairs that it leaves for the rule to test, for each agent.
  double sieve() {
    return in_tasks([&](IndexRange agents, Vicinity* vicinity) {
      std::size_t pairs = 0;
      for (const Batch& batch : batches_[agents.begin / kTask]) {
        if (batch.starts_row) vicinity->aim(batch.bounds);
        with_simd(simd_, [&]<Simd simd>() { find_candidates<simd, 3>(*vicinity, batch.bounds); });
        pairs += std::size_t{lanes()} * vicinity->runs[vicinity->run_count - 1].end;
      }
      return pairs;
    });
  }

  /// The pairs that a GPU thread tests, on average.
  double pairs_on_gpu() {
    const Grid& grid = plan_.grid[0];
    const CellTable table(grid, 3, count_);
    const Strips strips(grid, plan_.search[0][0]);
    std::vector<std::uint32_t> start(table.buckets + 1);
    for (std::uint32_t i = 0; i < count_; ++i) {
      const Vec<float, 3> x = position(i);
      ++start[1 + table.bucket(grid.axis[0].cell(x[0]), grid.axis[1].cell(x[1]),
                               grid.axis[2].cell(x[2]))];
    }
    std::partial_sum(start.begin(), start.end(), start.begin());
    return in_tasks([&](IndexRange agents, Vicinity* /*vicinity*/) {
      std::size_t pairs = 0;
      for (std::uint32_t i = agents.begin; i < agents.end; ++i) {
        strips.for_each(grid, table, position(i),
                        [&](auto first, auto end, const auto& /*origin*/, const auto& /*cells*/) {
                          pairs += start[end] - start[first];
                        });
      }
      return pairs;
    });
  }

 private:
  struct Batch {
    Bounds bounds;
    bool starts_row;
  };

  [[nodiscard]] std::uint32_t lanes() const { return kLanesOf[static_cast<int>(simd_)]; }

  /// Returns the sum of the tasks' results, over the number of agents.
  template <class Task>
  double in_tasks(Task task) {
    std::size_t total = 0;
#pragma omp parallel reduction(+ : total)
    {
      Vicinity vicinity[2];
      vicinity[0].attach(flock_, plan_.search[0][0]);
      vicinity[1].attach(nobody_, plan_.search[0][1]);
#pragma omp for schedule(dynamic)
      for (std::uint32_t first = 0; first < count_; first += kTask)
        total += task({first, std::min(first + kTask, count_)}, vicinity);
    }
    return static_cast<double>(total) / count_;
  }

  [[nodiscard]] Vec<float, 3> position(std::uint32_t i) const {
    const auto& x = flock_.columns().position;
    return {x[0][i], x[1][i], x[2][i]};
  }

  [[nodiscard]] Bounds bounds_of(IndexRange agents) const {
    Bounds bounds = {{kInfinity, kInfinity, kInfinity}, {-kInfinity, -kInfinity, -kInfinity}};
    for (std::uint32_t i = agents.begin; i < agents.end; ++i) {
      for (int d = 0; d < 3; ++d) {
        bounds.low[d] = lesser(bounds.low[d], position(i)[d]);
        bounds.high[d] = greater(bounds.high[d], position(i)[d]);
      }
    }
    return bounds;
  }

  FlockSetup setup_;
  SearchPlan plan_;
  std::uint32_t count_;
  SortedAgents flock_;
  SortedAgents nobody_;
  std::vector<std::vector<Batch>> batches_;  ///< By task.
  Simd simd_ = supported_simd().back();
};

template <class Work>
double milliseconds(Work work) {
  const double start = omp_get_wtime();
  work();
  return 1000 * (omp_get_wtime() - start);
}

void report() {
  Phases phases(*make_scenario(Config::load("boids-benchmark")));
  phases.sort();
  phases.pass();
  constexpr int kSteps = 5;
  double sort = 0;
  double sieve = 0;
  double pass = 0;
  for (int step = 0; step < kSteps; ++step) {
    sort += milliseconds([&] { phases.sort(); }) / kSteps;
    phases.find_batches();
    sieve += milliseconds([&] { phases.sieve(); }) / kSteps;
    pass += milliseconds([&] { phases.pass(); }) / kSteps;
  }
  std::printf(R"({"sort": %.2f, "sieve": %.2f, "rule": %.2f, "cpu_pairs": %.1f, "gpu_pairs": %.1f})"
              "\n",
              sort, sieve, pass - sieve, phases.sieve(), phases.pairs_on_gpu());
}

}  // namespace
}  // namespace kelpie::detail

int main() { kelpie::detail::report(); }
