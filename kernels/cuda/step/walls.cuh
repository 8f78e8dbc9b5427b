// Stops the moves that a step has left unwrapped. Its doubles would take the registers that a
// rule's search needs, so it is a kernel of its own.
#pragma once

#include "kernels/cuda/runtime.cuh"
#include "kernels/cuda/step/species_step.cuh"

namespace kelpie::detail {

void enqueue_stop_agents(const Stream& stream, const SpeciesStep& step);
/// Those of all species. There are at most `room`.
void enqueue_stop_children(const Stream& stream, const SpeciesStep& step, std::size_t room);

}  // namespace kelpie::detail
