// The time of one step, for each workload on each back end of this machine.
#include <benchmark/benchmark.h>

#include "kelpie/simulation.hpp"

namespace {

struct Workload {
  std::string name;
  std::string preset;
  std::vector<std::string> overrides = {};
};

std::vector<Workload> workloads() {
  return {
      {"standard", "boids-benchmark"},
      {"open", "boids-benchmark", {"space.boundary=open"}},
      {"cone_and_noise", "boids-benchmark", {"boids.view=cone", "boids.noise=0.01"}},
      {"nearest_7", "boids-benchmark", {"boids.nearest=7"}},
      {"wind_and_predators",
       "boids-benchmark",
       {"wind.strength=0.1", "wind.radius=40", "predators.count=1000"}},
      {"zones", "school-million"},
      {"lattice", "lattice-large"},
      {"herd_100k",
       "shepherd-million",
       {"agents.count=1e5", "dogs.count=100", "space.size=3354", "goal.radius=642"}},
      {"herd_1m", "shepherd-million"},
      {"ten_million", "boids-benchmark", {"agents.count=1e7", "space.size=215.44"}},
  };
}

void time_steps(benchmark::State& timer, const Workload& workload,
                const kelpie::Hardware& hardware) {
  const kelpie::Config config = kelpie::Config::load(workload.preset, workload.overrides);
  kelpie::Simulation simulation(config, hardware);
  simulation.advance();  // The first sort starts from no order at all.
  while (timer.KeepRunning()) simulation.advance();
  timer.SetItemsProcessed(timer.iterations() * config.integer("agents.count"));
}

bool present(const kelpie::Hardware& hardware) {
  try {
    return kelpie::Simulation(kelpie::Config::parse(""), hardware).backend() == hardware.backend;
  } catch (const std::runtime_error&) {
    return false;
  }
}

}  // namespace

int main(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  for (const kelpie::Hardware& hardware : {kelpie::Hardware{"cpu"}, kelpie::Hardware{"cuda"}}) {
    if (!present(hardware)) continue;
    for (const Workload& workload : workloads()) {
      // A fixed number of steps, because a flock changes as it flies.
      benchmark::RegisterBenchmark((workload.name + "/" + hardware.backend).c_str(), time_steps,
                                   workload, hardware)
          ->Iterations(10)
          ->UseRealTime()
          ->Unit(benchmark::kMillisecond);
    }
  }
  benchmark::RunSpecifiedBenchmarks();
}
