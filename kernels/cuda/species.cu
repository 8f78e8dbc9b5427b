#include "kernels/cuda/species.cuh"

namespace kelpie::detail {
namespace {

using Entry = DeviceSpecies::Entry;

// It also leaves the counts at 0 for the next step, without touching the empty buckets.
__global__ void group_agents(const __grid_constant__ DeviceGrid grid,
                             const __grid_constant__ DeviceSlots slots, Entry* entries,
                             const DeviceFault* fault) {
  const std::uint32_t i = thread_index();
  if (i >= grid.slots || fault->step != DeviceFault::kNone) return;
  const float4 agent = read_only(slots.agents.position[i]);
  if (to_bits(agent.w) == kNoAgent) return;
  const uint2 place = slots.places[i];
  entries[grid.bucket_start[place.x] + place.y] = {agent.x, to_bits(agent.w), i, place.x};
  if (place.y == 0) slots.counts[place.x] = 0;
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
      counts_(device_array<std::uint32_t>(table_.buckets + 1)),
      places_(device_array<uint2>(capacity)),
      entries_(device_array<Entry>(capacity)),
      prefix_sum_(counts_.get(), bucket_start_.get(), table_.buckets + 1, stream),
      current_{{vectors_[0].get(), vectors_[1].get()}, places_.get(), counts_.get(), grid, table_},
      sorted_{{vectors_[2].get(), vectors_[3].get()}, bucket_start_.get(), 0, grid, table_} {}

void DeviceSpecies::clear(const Stream& stream) {
  sorted_.slots = 0;
  stream.fill_bytes(counts_.get(), 0, table_.buckets + 1);
}

void DeviceSpecies::enqueue_sort(const Stream& stream, const DeviceFault* fault) {
  const std::uint32_t count = sorted_.slots;
  if (count == 0) return;
  prefix_sum_.enqueue(stream);
  stream.for_each(count, group_agents, sorted_, current_, entries_.get(), fault);
  stream.for_each(count, order_agents, sorted_, current_.agents, entries_.get(), fault);
}

}  // namespace kelpie::detail
