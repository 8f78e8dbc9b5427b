#include "kernels/cuda/species.cuh"

namespace kelpie::detail {
namespace {

using Entry = DeviceSpecies::Entry;

__global__ void count_agents(const __grid_constant__ DeviceGrid grid, const float4* position,
                             std::uint32_t* counts, uint2* places) {
  const std::uint32_t i = thread_index();
  if (i >= grid.slots || to_bits(position[i].w) == kNoAgent) return;
  const std::uint32_t bucket = grid.bucket_of(position[i]);
  places[i] = {bucket, atomicAdd(&counts[bucket], 1U)};
}

__global__ void group_agents(const __grid_constant__ DeviceGrid grid, const float4* position,
                             const uint2* places, Entry* entries) {
  const std::uint32_t i = thread_index();
  if (i >= grid.slots || to_bits(position[i].w) == kNoAgent) return;
  const uint2 place = places[i];
  const float4 agent = position[i];
  entries[grid.bucket_start[place.x] + place.y] = {agent.x, to_bits(agent.w), i, place.x};
}

// Arrival order differs from run to run, so each agent counts the ones that belong before it.
__global__ void order_agents(const __grid_constant__ DeviceGrid grid, DeviceColumns unsorted,
                             const Entry* entries, const DeviceFault* fault) {
  const std::uint32_t i = thread_index();
  if (i >= grid.count() || fault->step != DeviceFault::kNone) return;
  const Entry me = entries[i];
  const std::uint32_t end = grid.bucket_start[me.bucket + 1];
  std::uint32_t place = grid.bucket_start[me.bucket];
  for (std::uint32_t j = place; j < end; ++j) {
    const Entry other = entries[j];
    place += other.x < me.x || (other.x == me.x && other.id < me.id) ? 1 : 0;
  }
  grid.agents.position[place] = unsorted.position[me.source];
  grid.agents.velocity[place] = unsorted.velocity[me.source];
}

}  // namespace

DeviceSpecies::DeviceSpecies(const Grid& grid, int dimensions, std::uint32_t capacity,
                             const Stream& stream)
    : capacity_(capacity),
      table_(grid, dimensions, capacity),
      vectors_{device_array<float4>(capacity), device_array<float4>(capacity),
               device_array<float4>(capacity), device_array<float4>(capacity)},
      bucket_start_(device_array<std::uint32_t>(table_.buckets + 1)),
      places_(device_array<uint2>(capacity)),
      entries_(device_array<Entry>(capacity)),
      prefix_sum_(bucket_start_.get(), table_.buckets + 1, stream),
      sorted_{{vectors_[2].get(), vectors_[3].get()}, bucket_start_.get(), 0, grid, table_} {}

void DeviceSpecies::enqueue_sort(const Stream& stream, const DeviceFault* fault) {
  const std::uint32_t count = sorted_.slots;
  if (count == 0) return;
  stream.fill_bytes(bucket_start_.get(), 0, table_.buckets + 1);
  stream.for_each(count, count_agents, sorted_, current().position, bucket_start_.get(),
                  places_.get());
  prefix_sum_.enqueue(stream);
  stream.for_each(count, group_agents, sorted_, current().position, places_.get(), entries_.get());
  stream.for_each(count, order_agents, sorted_, current(), entries_.get(), fault);
}

}  // namespace kelpie::detail
