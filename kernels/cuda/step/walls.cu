#include "kernels/cuda/step/walls.cuh"

namespace kelpie::detail {
namespace {

/// Leaves it unwrapped.
KELPIE_DEVICE void stop(const SpeciesStep& pass, const float4& start, Agent<float, 3>& agent) {
  const Vec<float, 3> from = unpacked<3>(start);
  if (pass.crossings.of_jumps) take_nearest_image(pass.space, from, agent.position);
  Vec<float, 3> io[3] = {from, agent.position, agent.velocity};
  keep_out(*pass.around.obstacles.all, {reinterpret_cast<float*>(io), 1});
  agent.position = io[1];
  agent.velocity = io[2];
}

__global__ void stop_agents(const __grid_constant__ SpeciesStep pass) {
  const std::uint32_t i = thread_index();
  if (i >= pass.own.count() || pass.clock->has_stopped(pass.steps_ahead)) return;
  const DeviceColumns& after = pass.after.agents;
  Agent<float, 3> agent = {unpacked<3>(after.position[i]), unpacked<3>(after.velocity[i]),
                           to_bits(after.position[i].w)};
  if (agent.id == kNoAgent) return;
  stop(pass, pass.own.agents.position[i], agent);
  const int axes = pass.space.dimensions;
  for (int d = 0; pass.crossings.counted && d < 3; ++d) {
    if (d < axes) after.property(after.property_count - axes + d, i) = agent.position[d];
  }
  settle(agent, pass.space);
  pass.after.put(i, agent);
}

__global__ void stop_children(const __grid_constant__ SpeciesStep pass) {
  const std::uint32_t i = thread_index();
  if (i >= *pass.born.count) return;
  AgentRecord& child = pass.born.agents[i];
  Agent<float, 3> agent = {Vec<float, 3>::from(child.position), Vec<float, 3>::from(child.velocity),
                           child.id};
  stop(pass, pass.parents_starts[i], agent);
  settle(agent, pass.space);
  for (int d = 0; d < 3; ++d) {
    child.position[d] = agent.position[d];
    child.velocity[d] = agent.velocity[d];
  }
}

}  // namespace

void enqueue_stop_agents(const Stream& stream, const SpeciesStep& step) {
  stream.for_each(step.own.slots, stop_agents, step);
}

void enqueue_stop_children(const Stream& stream, const SpeciesStep& step, std::size_t room) {
  stream.for_each(room, stop_children, step);
}

}  // namespace kelpie::detail
