#include "run/engine/gpu.hpp"

#include <fmt/format.h>

#include "config/settings.hpp"
#include "kernels/common/step/ending.hpp"
#include "models/common/flock_scenario.hpp"
#include "ranks/split_flock.hpp"
#include "run/engine/backend.hpp"

namespace kelpie::detail {
namespace {

/// Empty if a step failed, which is for the run itself to report.
State after_two_steps(const State& start, Engine& engine) {
  State state;
  try {
    engine.load(start);
    engine.advance(2);
    engine.read(state);
  } catch (const StepFailure&) {
    return {};
  }
  return state;
}

/// What each rank tells the others.
struct Finding {
  bool usable;
  bool present;
  bool mismatch;
  double free_bytes;
  std::array<char, 16> uuid;
};

double least_share_of_memory(const std::vector<Finding>& findings) {
  std::map<std::array<char, 16>, std::vector<double>> seen_free;
  for (const Finding& finding : findings) seen_free[finding.uuid].push_back(finding.free_bytes);
  double least = kInfinity;
  // The last rank to reach a card saw what the others' contexts leave.
  for (const auto& [card, free] : seen_free) {
    least = std::min(
        least, *std::min_element(free.begin(), free.end()) / static_cast<double>(free.size()));
  }
  return least;
}

}  // namespace

void check_cuda_against_cpu(const Scenario& scenario, const CpuOptions& cpu, bool split) {
  std::unique_ptr<Scenario> trial;
  State start;
  try {
    trial = make_scenario(scenario.trial());
    start = trial->start({});
  } catch (const InputError&) {
    // Some keys only suit the full flock.
    trial = make_scenario(Config(default_settings(*scenario.config().settings().model)));
    start = trial->start({});
  }
  trial->crowd(start);
  std::unique_ptr<Engine> on_gpu;
  if (split && trial->can(Capability::ranks) &&
      SplitFlock::what_stays_whole(as_flock(*trial).setup()).empty()) {
    const FlockSetup setup = as_flock(*trial).setup();
    on_gpu = with_ending(setup.rule.uses, std::make_unique<SplitFlock>(
                                              setup, make_cuda_flock(setup), Ranks::alone()));
  } else {
    on_gpu = trial->cuda_engine();
  }
  if (after_two_steps(start, *trial->cpu_engine(cpu)) == after_two_steps(start, *on_gpu)) return;
  throw DeviceMismatch(
      "the GPU and the CPU disagree on a small flock, so the GPU's results cannot be trusted; "
      "use --backend cpu, and please report the output of `kelpie info`");
}

CudaDevice agree_on_gpu(const Scenario& scenario, const CpuOptions& cpu, const Ranks& ranks,
                        bool split, bool required) {
  CudaDevice device = find_cuda_device(ranks.rank_on_node());
  bool mismatch = false;
  try {
    if (device.usable) compile_for_cuda(scenario, required);
    if (device.usable) check_cuda_against_cpu(scenario, cpu, split);
  } catch (const DeviceError& error) {
    mismatch = dynamic_cast<const DeviceMismatch*>(&error) != nullptr;
    device.usable = false;
    device.description += std::string(" cannot be used: ") + error.what();
  }
  const std::vector<Finding> findings = ranks.gather_all(std::vector{
      Finding{device.usable, device.present, mismatch, device.free_bytes, device.uuid}});
  const auto rank_that = [&](auto test) {
    return static_cast<int>(std::find_if(findings.begin(), findings.end(), test) -
                            findings.begin());
  };
  const int wrong = rank_that([](const Finding& found) { return found.mismatch; });
  const int without = rank_that([](const Finding& found) { return !found.usable; });
  if (without == ranks.size()) {
    device.free_bytes = least_share_of_memory(findings);
    return device;
  }
  const bool any = rank_that([](const Finding& found) { return found.present; }) < ranks.size();
  const int speaker = wrong < ranks.size() ? wrong : without;
  std::string why = ranks.joined(ranks.rank() == speaker ? device.description : "");
  if (any && ranks.size() > 1) why = fmt::format("on rank {}, {}", speaker, why);
  if (wrong < ranks.size()) throw DeviceMismatch(why);
  return {.present = any, .description = why};
}

}  // namespace kelpie::detail
