#pragma once

#include <set>
#include <string_view>

namespace kelpie::detail {

/// What a model can do. Runs, studies and the viewer ask for these, and never for a model's name.
enum class Capability {
  neighbour_rule,  ///< Its scenario is a FlockScenario.
  reference,
  success,
  obstacles,
  goal,
  spacing,
  ranks,
  gpu_batches,  ///< It has a `cuda_batch`.
  steering,
};
using Capabilities = std::set<Capability>;

/// What a model gains by being written in Python, whose trace can be evaluated in double.
inline constexpr Capability kOnlyInPython = Capability::reference;

/// The rows of the manual's table.
inline constexpr std::pair<Capability, std::string_view> kCapabilityWords[] = {
    {Capability::reference, "`validate`, and the `reference` back end"},
    {Capability::success, "Success rates, maps and threshold searches"},
    {Capability::obstacles, "Fences and spheres"},
    {Capability::goal, "A goal that is drawn"},
    {Capability::spacing, "A boundary for each axis, even starts, and starts without overlaps"},
    {Capability::ranks, "One flock over many ranks"},
    {Capability::gpu_batches, "Thousands of small runs at once on a GPU"},
    {Capability::steering, "Dogs steered from Python or the viewer"},
};

}  // namespace kelpie::detail
