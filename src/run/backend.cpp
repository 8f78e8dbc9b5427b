#include "run/backend.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "config/settings.hpp"
#include "kernels/cpu/simd.hpp"
#include "kernels/cuda/backend.hpp"
#include "models/model.hpp"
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
    start = small->take_start(1);
  } catch (const InputError&) {
    // Some keys only suit the full flock, as a neighbour count above 500 does.
    small = make_scenario(Config(default_settings(*config.settings().model)));
    start = small->take_start(1);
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

Backend choose_backend(const Hardware& hardware, const Scenario& scenario) {
  Backend backend;
  backend.cpu = cpu_options(hardware);
  const std::string threads =
      fmt::format("{} thread{}", backend.cpu.threads, backend.cpu.threads == 1 ? "" : "s");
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
    const CudaDevice device = find_cuda_device();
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

void check_memory(const Scenario& scenario, const Backend& backend, int states, int at_once) {
  const auto agents = static_cast<double>(scenario.agents());
  const auto require = [&](double needed, double available, std::string_view memory) {
    if (needed <= available) return;
    scenario.config().refuse(
        "agents.count", fmt::format("{} agents need {} of {}{}, and {} is available",
                                    scenario.agents(), byte_size(needed), memory,
                                    at_once > 1 ? fmt::format(" for {} runs at once", at_once) : "",
                                    byte_size(available)));
  };
  const double state_bytes = agents * 8 * scenario.space().dimensions;
  double engine_bytes = scenario.engine_bytes();
  if (backend.kind == Backend::Kind::reference) engine_bytes = 2 * state_bytes;
  if (backend.kind == Backend::Kind::cuda) {
    require(engine_bytes + agents * kCudaExtraBytesPerAgent, backend.device_bytes, "GPU memory");
    engine_bytes = state_bytes;  // Pinned, for frames.
  }
  require(at_once * (engine_bytes + states * state_bytes), available_memory(), "memory");
  if (scenario.agents() > kMostAgents) {
    scenario.config().refuse("agents.count", fmt::format("the limit is {} agents", kMostAgents));
  }
}

std::unique_ptr<Engine> make_engine(const Scenario& scenario, const Backend& backend) {
  if (backend.kind == Backend::Kind::cuda) return scenario.cuda_engine();
  if (backend.kind == Backend::Kind::cpu) return scenario.cpu_engine(backend.cpu);
  return make_reference_engine(scenario.reference(), scenario.space(), backend.cpu.threads);
}

}  // namespace kelpie::detail
