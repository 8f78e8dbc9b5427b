#include "run/engine/backend.hpp"

#include <fmt/format.h>
#include <omp.h>
#include <pthread.h>

#include <algorithm>

#include "config/settings.hpp"
#include "kernels/common/step/ending.hpp"
#include "kernels/cpu/simd.hpp"
#include "kernels/cpu/step/flock_engine.hpp"
#include "kernels/cuda/backend.hpp"
#include "models/common/flock_scenario.hpp"
#include "models/common/model.hpp"
#include "models/common/start.hpp"
#include "ranks/split_flock.hpp"
#include "reference/reference.hpp"
#include "run/engine/governor.hpp"
#include "run/engine/gpu.hpp"
#include "run/engine/machine.hpp"
#include "run/engine/scheduled_engine.hpp"

namespace kelpie::detail {
namespace {

constexpr int kMostThreads = 4096;
/// Agents are numbered in 31 bits.
constexpr std::size_t kMostAgents = 2'000'000'000;

Simd simd_named(const std::string& name) {
  const std::vector<Simd> supported = supported_simd();
  if (name == "auto") return supported.back();
  std::string choices = "auto";
  for (const Simd simd : supported) {
    if (name_of(simd) == name) return simd;
    choices += fmt::format(", {}", name_of(simd));
  }
  throw InputError(fmt::format("--simd: this processor offers {}; not {}", choices, name));
}

/// A rank also has its halo, room to grow, and a copy of its agents while a frame is written.
double share_of_a_rank(int ranks) { return ranks == 1 ? 1 : 1.7 / ranks; }

std::string shortage(const Scenario& scenario, double needed, double available,
                     std::string_view memory) {
  return fmt::format("{} agents{} need {} of {}, and {} is available", scenario.agents(),
                     scenario.parts().fields.empty() ? "" : " and their fields", byte_size(needed),
                     memory, byte_size(available));
}

/// Besides a state. One process holds all the agents whose neighbours are measured.
double measuring_bytes(const Scenario& scenario) {
  const MeasurePlan& measure_plan = scenario.measure_plan();
  double each = measure_plan.asks({Quantity::mean_squared_displacement}) ? 24 : 0;
  if (measure_plan.needs_neighbours()) each += MeasureKernels::kBytesPerAgent;
  return each * static_cast<double>(scenario.agents()) +
         (measure_plan.subject.own_measures.empty()
              ? 0
              : scenario.engine_bytes() + scenario.state_bytes());
}

std::unique_ptr<Engine> fixed_engine(const Scenario& scenario, const Backend& backend,
                                     const Ranks& ranks) {
  if (ranks.size() > 1) {
    const bool has_rule = scenario.can(Capability::neighbour_rule);
    const FlockSetup setup = has_rule ? as_flock(scenario).setup() : FlockSetup();
    std::string whole = has_rule ? SplitFlock::what_stays_whole(setup) : "";
    if (whole.empty() && !scenario.can(Capability::ranks))
      whole = "the " + scenario.config().word("model") + " model";
    if (backend.kind == Backend::Kind::reference) whole = "the reference back end";
    if (!whole.empty())
      throw InputError(
          whole + " cannot be split over ranks; run it as one process, or give the ranks a sweep");
    auto split = std::make_unique<SplitFlock>(setup,
                                              backend.kind == Backend::Kind::cuda
                                                  ? make_cuda_flock(setup)
                                                  : make_cpu_flock(setup, backend.cpu),
                                              ranks);
    return with_ending(setup.rule.uses, std::move(split));
  }
  if (backend.kind == Backend::Kind::cuda) return scenario.cuda_engine();
  if (backend.kind == Backend::Kind::cpu) {
    CpuOptions options = backend.cpu;
    if (scenario.population_changes()) options.memory = available_memory();
    return governed(scenario.cpu_engine(options), options, scenario.agents());
  }
  const CompiledRule rule =
      scenario.can(Capability::neighbour_rule) ? as_flock(scenario).rule() : CompiledRule();
  return with_ending(
      rule.uses,
      make_reference_engine(scenario.reference(), scenario.space(), backend.cpu.threads,
                            {scenario.image_columns() > 0, rule.jumps}, scenario.property_names()));
}

double bytes_on_a_gpu(const Scenario& scenario, int parts) {
  const bool measures =
      parts == 1 && (scenario.measure_plan().every > 0 || scenario.measure_plan().has_more());
  return share_of_a_rank(parts) * scenario.device_bytes() +
         (measures ? scenario.state_bytes() + measuring_bytes(scenario) : 0);
}

}  // namespace

std::string Backend::name() const {
  constexpr const char* kNames[] = {"cpu", "cuda", "reference"};
  return kNames[static_cast<int>(kind)];
}

std::unique_ptr<Scenario> make_scenario(const Config& config) {
  std::unique_ptr<Scenario> scenario = model_of(config).scenario(with_start(at_step(config, 0)));
  check_schedule(*scenario);
  return scenario;
}

Config without_images(Config config) {
  if (config.settings().is_usual("output.images")) config.set("output.images", "false");
  if (config.settings().is_usual("observe.measures")) config.set("observe.measures", "[]");
  return config;
}

CpuOptions cpu_options(const Hardware& hardware, const Ranks& ranks) {
  if (hardware.threads < 0 || hardware.threads > kMostThreads) {
    throw InputError(
        fmt::format("--threads: must be from 1 to {}, not {}", kMostThreads, hardware.threads));
  }
  // A forked child has none of OpenMP's threads, and would wait for them for ever.
  [[maybe_unused]] static const int kWatching =
      pthread_atfork([] { omp_pause_resource_all(omp_pause_soft); }, nullptr, nullptr);
  const int share = default_threads(ranks);
  return {hardware.threads > 0 ? hardware.threads : share, simd_named(hardware.simd),
          hardware.threads == 0};
}

Backend choose_backend(const Hardware& hardware, const Scenario& scenario, const Ranks& ranks,
                       RanksShare shared) {
  Backend backend;
  backend.cpu = cpu_options(hardware, ranks);
  const std::string threads =
      fmt::format("{} thread{}{}", backend.cpu.threads, backend.cpu.threads == 1 ? "" : "s",
                  ranks.size() > 1 ? fmt::format(" on each of {} ranks", ranks.size()) : "");
  if (hardware.backend == "reference") return {Backend::Kind::reference, backend.cpu, threads};
  backend.description = fmt::format("{}, {}", name_of(backend.cpu.simd), threads);
  if (hardware.backend != "auto" && hardware.backend != "cuda" && hardware.backend != "cpu") {
    throw InputError("--backend: must be auto, cuda, cpu or reference, not " + hardware.backend);
  }
  // A GPU is checked against the CPU, so both need this.
  compile_for(scenario, backend.cpu.simd);
  if (hardware.backend == "cpu") return backend;

  const bool required = hardware.backend == "cuda";
  std::string why_not = scenario.why_not_cuda();
  if (required && !why_not.empty()) throw InputError("--backend cuda: " + why_not);
  if (why_not.empty()) {
    const int parts = shared == RanksShare::a_flock ? ranks.size() : 1;
    const CudaDevice device = agree_on_gpu(scenario, backend.cpu, ranks, parts > 1, required);
    const double needed = device.usable ? bytes_on_a_gpu(scenario, parts) : 0;
    if (device.usable && needed <= device.free_bytes)
      return {Backend::Kind::cuda, backend.cpu, device.description, "", device.number};
    why_not = device.description;
    if (device.usable) {
      why_not = shortage(scenario, needed, device.free_bytes,
                         ranks.size() > 1 ? "GPU memory on each rank" : "GPU memory");
      if (required) scenario.config().refuse("agents.count", why_not);
      why_not += "; use a larger card, or more ranks with a card each";
    }
    if (required) throw RunError("--backend cuda: " + why_not);
    if (device.present) {
      backend.warning =
          "running on the CPU: " + why_not + ". Choose the cpu back end to silence this";
      return backend;
    }
  }
  backend.description += "; not cuda: " + why_not;
  return backend;
}

void check_memory(const Scenario& scenario, const Backend& backend, int states, int at_once,
                  const Ranks& ranks) {
  const double state_bytes = scenario.state_bytes();
  double engine_bytes = scenario.engine_bytes();
  if (backend.kind == Backend::Kind::reference) engine_bytes = 2 * state_bytes;
  if (backend.kind == Backend::Kind::cuda) engine_bytes = state_bytes;  // Pinned, for frames.
  double needed = at_once * share_of_a_rank(ranks.size()) * ranks.size_on_node() *
                  (engine_bytes + states * state_bytes);
  if (const double measuring = measuring_bytes(scenario); measuring > 0) {
    if (ranks.size() > 1) needed += measuring + state_bytes;
    if (ranks.size() == 1 && backend.kind != Backend::Kind::cuda) needed += at_once * measuring;
  }
  if (const double available = available_memory(); needed > available) {
    const std::string memory =
        at_once > 1 ? fmt::format("memory for {} runs at once", at_once) : "memory";
    const bool mostly_cells =
        scenario.fields().grid().size() * scenario.parts().fields.size() > 4 * scenario.agents();
    const bool mostly_delays = 2 * scenario.history_bytes() > state_bytes;
    scenario.config().refuse(mostly_cells ? "fields.cells" : "agents.count",
                             shortage(scenario, needed, available, memory) +
                                 (mostly_delays ? "; most of that is for the delays" : ""));
  }
  if (scenario.agents() > kMostAgents) {
    scenario.config().refuse("agents.count", fmt::format("the limit is {} agents", kMostAgents));
  }
}

std::unique_ptr<Engine> make_engine(const Scenario& scenario, const Backend& backend,
                                    const Ranks& ranks) {
  if (scenario.config().settings().schedule.courses.empty())
    return fixed_engine(scenario, backend, ranks);
  return scheduled(scenario.config(), [backend, &ranks](const Scenario& now) {
    return fixed_engine(now, backend, ranks);
  });
}

}  // namespace kelpie::detail
