// Times the standard step without properties, with four of its own, and reading its neighbours'.
#include <omp.h>

#include <algorithm>
#include <cstdio>

#include "kernels/cpu/step/flock_engine.hpp"
#include "models/common/flock_scenario.hpp"
#include "run/engine/backend.hpp"
#include "tagged_boids.hpp"

int main() {
  using namespace kelpie;
  using namespace kelpie::detail;
  const auto scenario = make_scenario(Config::load("boids-benchmark"));
  FlockSetup setup = as_flock(*scenario).setup();
  const auto boids = *static_cast<const models::Boids*>(setup.rule.parameters.get());
  std::vector<std::unique_ptr<Engine>> engines;
  State start = scenario->start({});
  for (const CompiledRule& rule : {CompiledRule(setup.rule), compiled_for_cpu(CarryingBoids{boids}),
                                   compiled_for_cpu(ReadingBoids{boids})}) {
    setup.rule = rule;
    start.properties.assign(rule.uses.properties, std::vector<float>(start.agents(), 1));
    engines.emplace_back(make_cpu_flock(setup, cpu_options({})))->load(start);
  }
  constexpr int kSteps = 21;
  std::vector<double> times[3];
  for (int turn = 0; turn < 3 * kSteps; ++turn) {
    const double from = omp_get_wtime();
    engines[turn % 3]->advance(1);
    times[turn % 3].push_back(1000 * (omp_get_wtime() - from));
  }
  for (std::vector<double>& some : times) std::sort(some.begin(), some.end());
  std::printf(R"({"none": %.2f, "own": %.2f, "neighbours": %.2f})"
              "\n",
              times[0][kSteps / 2], times[1][kSteps / 2], times[2][kSteps / 2]);
}
