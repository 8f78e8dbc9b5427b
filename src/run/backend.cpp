#include "run/backend.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <thread>

#include "config/settings.hpp"
#include "kernels/cpu/flock_engine.hpp"
#include "kernels/cpu/simd.hpp"
#include "kernels/cuda/backend.hpp"
#include "models/model.hpp"
#include "ranks/split_flock.hpp"
#include "reference/reference.hpp"
#include "run/machine.hpp"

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

/// A faulty driver, compiler or card must not cost a researcher a month of results.
void check_cuda_against_cpu(const Scenario& scenario, const CpuOptions& cpu) {
  Config config = scenario.config();
  config.set("agents.file", "\"\"");
  if (scenario.flock() > 500) config.set("agents.count", "500");
  std::unique_ptr<Scenario> small;
  State start;
  try {
    small = make_scenario(config);
    start = small->start({});
  } catch (const InputError&) {
    // Some keys only suit the full flock, as a neighbour count above 500 does.
    small = make_scenario(Config(default_settings(*config.settings().model)));
    start = small->start({});
  }
  const auto after_two_steps = [&](const std::unique_ptr<Engine>& engine) {
    State state;
    engine->load(start);
    engine->advance(2);
    engine->read(state);
    return state;
  };
  if (after_two_steps(small->cpu_engine(cpu)) != after_two_steps(small->cuda_engine())) {
    throw RunError(
        "the GPU and the CPU disagree on a small flock, so the GPU's results cannot be trusted; "
        "use --backend cpu, and please report the output of `kelpie info`");
  }
}

}  // namespace

std::string Backend::name() const {
  constexpr const char* kNames[] = {"cpu", "cuda", "reference"};
  return kNames[static_cast<int>(kind)];
}

std::unique_ptr<Scenario> make_scenario(const Config& config) {
  return config.settings().model->scenario(config);
}

CpuOptions cpu_options(const Hardware& hardware) {
  if (hardware.threads < 0 || hardware.threads > kMostThreads) {
    throw InputError(
        fmt::format("--threads: must be from 1 to {}, not {}", kMostThreads, hardware.threads));
  }
  return {hardware.threads > 0 ? hardware.threads : default_threads(), simd_named(hardware.simd)};
}

Backend choose_backend(const Hardware& hardware, const Scenario& scenario, const Ranks& ranks) {
  Backend backend;
  backend.cpu = cpu_options(hardware);
  // Ranks that a launcher has not bound would each take the whole node.
  if (hardware.threads == 0 &&
      backend.cpu.threads == static_cast<int>(std::thread::hardware_concurrency())) {
    backend.cpu.threads = std::max(1, backend.cpu.threads / ranks.size_on_node());
  }
  const std::string threads =
      fmt::format("{} thread{}{}", backend.cpu.threads, backend.cpu.threads == 1 ? "" : "s",
                  ranks.size() > 1 ? fmt::format(" on each of {} ranks", ranks.size()) : "");
  if (hardware.backend == "reference") return {Backend::Kind::reference, backend.cpu, threads};
  backend.description = fmt::format("{}, {}", name_of(backend.cpu.simd), threads);
  if (hardware.backend == "cpu") return backend;
  if (hardware.backend != "auto" && hardware.backend != "cuda") {
    throw InputError("--backend: must be auto, cuda, cpu or reference, not " + hardware.backend);
  }

  const bool required = hardware.backend == "cuda";
  std::string why_not = scenario.why_not_cuda();
  if (required && !why_not.empty()) throw InputError("--backend cuda: " + why_not);
  if (why_not.empty()) {
    const CudaDevice device = find_cuda_device(ranks.rank_on_node());
    if (device.usable) {
      check_cuda_against_cpu(scenario, backend.cpu);
      return {Backend::Kind::cuda, backend.cpu, device.description, device.free_bytes};
    }
    why_not = device.description;
  }
  if (required) throw RunError("--backend cuda: " + why_not);
  backend.description += "; not cuda: " + why_not;
  return backend;
}

void check_memory(const Scenario& scenario, const Backend& backend, int states, int at_once,
                  const Ranks& ranks) {
  const auto agents = static_cast<double>(scenario.agents());
  const auto require = [&](double needed, double available, std::string_view memory) {
    if (needed <= available) return;
    scenario.config().refuse(
        "agents.count", fmt::format("{} agents need {} of {}{}, and {} is available",
                                    scenario.agents(), byte_size(needed), memory,
                                    at_once > 1 ? fmt::format(" for {} runs at once", at_once) : "",
                                    byte_size(available)));
  };
  // A rank also has its halo, room to grow, and a copy of its agents while a frame is written.
  const double share = ranks.size() == 1 ? 1 : 1.7 / ranks.size();
  const double state_bytes = agents * 8 * scenario.space().dimensions;
  double engine_bytes = scenario.engine_bytes();
  if (backend.kind == Backend::Kind::reference) engine_bytes = 2 * state_bytes;
  if (backend.kind == Backend::Kind::cuda) {
    require(share * scenario.device_bytes(), backend.device_bytes, "GPU memory");
    engine_bytes = state_bytes;  // Pinned, for frames.
  }
  require(at_once * share * ranks.size_on_node() * (engine_bytes + states * state_bytes),
          available_memory(), "memory");
  if (scenario.agents() > kMostAgents) {
    scenario.config().refuse("agents.count", fmt::format("the limit is {} agents", kMostAgents));
  }
}

std::unique_ptr<Engine> make_engine(const Scenario& scenario, const Backend& backend,
                                    const Ranks& ranks) {
  if (ranks.size() > 1) {
    const std::unique_ptr<FlockSetup> setup = scenario.splittable_setup();
    std::string whole;
    if (!setup) whole = "the " + scenario.config().word("model") + " model";
    if (setup && std::isinf(setup->rule.reach.flock_sees_flock))
      whole = "a flock with an unlimited view";
    if (backend.kind == Backend::Kind::reference) whole = "the reference back end";
    if (!whole.empty())
      throw InputError(
          whole + " cannot be split over ranks; run it as one process, or give the ranks a sweep");
    return std::make_unique<SplitFlock>(*setup,
                                        backend.kind == Backend::Kind::cuda
                                            ? make_cuda_flock(*setup)
                                            : make_cpu_flock(*setup, backend.cpu),
                                        ranks);
  }
  if (backend.kind == Backend::Kind::cuda) return scenario.cuda_engine();
  if (backend.kind == Backend::Kind::cpu) return scenario.cpu_engine(backend.cpu);
  return make_reference_engine(scenario.reference(), scenario.space(), backend.cpu.threads);
}

}  // namespace kelpie::detail
