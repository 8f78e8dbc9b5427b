#include "kernels/cuda/sort/species.cuh"

namespace kelpie::detail {
namespace {

__device__ void copy_properties(const DeviceColumns& from, std::uint32_t slot,
                                const DeviceColumns& to, std::uint32_t place) {
  for (int k = 0; k < from.property_count; ++k) to.property(k, place) = from.property(k, slot);
}

// Arrival order differs from run to run, so each agent counts the ones in its bucket that belong
// before it. Slots are in the last step's order, so those lie nearby, and so does its new place.
__global__ void order_agents(const __grid_constant__ DeviceGrid grid,
                             const __grid_constant__ DeviceSlots slots, const DeviceClock* clock,
                             std::uint32_t steps_ahead) {
  const std::uint32_t i = thread_index();
  if (i >= grid.slots || clock->has_stopped(steps_ahead)) return;
  const float4 me = read_only(slots.agents.position[i]);
  const float4 velocity = read_only(slots.agents.velocity[i]);
  if (to_bits(me.w) == kNoAgent) return;
  const std::uint32_t bucket = to_bits(velocity.w);
  const std::uint32_t first = read_only(grid.bucket_start[bucket]);
  const std::uint32_t end = read_only(grid.bucket_start[bucket + 1]);
  std::uint32_t place = first;
  std::uint32_t slot = read_only(slots.latest[bucket]);
  for (std::uint32_t j = first; j < end; ++j) {
    const float4 other = read_only(slots.agents.position[slot]);
    slot = read_only(slots.earlier[slot]);
    place += other.x < me.x || (other.x == me.x && to_bits(other.w) < to_bits(me.w)) ? 1 : 0;
  }
  grid.agents.position[place] = me;
  grid.agents.velocity[place] = velocity;
  copy_properties(slots.agents, i, grid.agents, place);
  // This leaves all counts at 0 for the next step, without touching the empty buckets.
  if (place == first) slots.counts[bucket] = 0;
}

// That takes the square of a bucket's size, so crowded agents are sorted by x and id, and then by
// bucket.
__global__ void key_by_x(DeviceColumns agents, std::uint32_t slots, KeySort::Pairs pairs) {
  const std::uint32_t i = thread_index();
  if (i >= slots) return;
  const float4 me = agents.position[i];
  const std::uint32_t x = to_bits(me.x + 0.0F);
  pairs.keys[i] = Wide{(x >> 31U) != 0 ? ~x : x | 1U << 31U} << 32U | to_bits(me.w);
  pairs.values[i] = i;
}

__global__ void key_by_bucket(DeviceColumns agents, std::uint32_t slots, const std::uint32_t* order,
                              KeySort::Pairs pairs) {
  const std::uint32_t i = thread_index();
  if (i >= slots) return;
  const bool empty = to_bits(agents.position[order[i]].w) == kNoAgent;
  pairs.keys[i] = empty ? ~0U : to_bits(agents.velocity[order[i]].w);
  pairs.values[i] = order[i];
}

__global__ void take_in_order(const __grid_constant__ DeviceGrid grid,
                              const __grid_constant__ DeviceSlots slots, const std::uint32_t* order,
                              const DeviceClock* clock, std::uint32_t steps_ahead) {
  const std::uint32_t place = thread_index();
  if (place >= grid.count() || clock->has_stopped(steps_ahead)) return;
  const std::uint32_t slot = order[place];
  grid.agents.position[place] = slots.agents.position[slot];
  grid.agents.velocity[place] = slots.agents.velocity[slot];
  copy_properties(slots.agents, slot, grid.agents, place);
  slots.counts[to_bits(slots.agents.velocity[slot].w)] = 0;
}

__global__ void sample_buckets(const __grid_constant__ DeviceSlots slots, std::uint32_t count,
                               Wide* others) {
  const std::size_t slot = std::size_t{count} * thread_index() / kBlockThreads;
  if (to_bits(slots.agents.position[slot].w) == kNoAgent) return;
  atomicAdd(others, Wide{slots.counts[to_bits(slots.agents.velocity[slot].w)] - 1});
}

}  // namespace

DeviceSpecies::DeviceSpecies(const Grid& grid, int dimensions, int properties,
                             std::uint32_t capacity, const Stream& stream)
    : capacity_(capacity),
      table_(grid, dimensions, capacity),
      column_((std::ptrdiff_t{capacity} + 7) / 8 * 8),
      unsorted_vectors_(device_array<float4>(2 * column_)),
      sorted_vectors_(device_array<float4>(2 * column_)),
      properties_(device_array<float>(2 * column_ * properties)),
      bucket_start_(device_array<std::uint32_t>(table_.buckets + 1)),
      counts_(device_array<std::uint32_t>(table_.buckets + 1)),
      latest_(device_array<std::uint32_t>(table_.buckets)),
      earlier_(device_array<std::uint32_t>(capacity)),
      prefix_sum_(counts_.get(), bucket_start_.get(), table_.buckets + 1),
      current_{{unsorted_vectors_.get(), unsorted_vectors_.get() + column_, properties_.get(),
                static_cast<std::uint32_t>(column_), properties},
               earlier_.get(),
               latest_.get(),
               counts_.get(),
               grid,
               table_},
      sorted_{{sorted_vectors_.get(), sorted_vectors_.get() + column_,
               properties_.get() + column_ * properties, static_cast<std::uint32_t>(column_),
               properties},
              column_ * std::ptrdiff_t{sizeof(float4)},
              bucket_start_.get(),
              0,
              grid,
              table_} {
  clear(stream);
}

double DeviceSpecies::bytes(const Grid& grid, int dimensions, int properties,
                            std::size_t capacity) {
  return static_cast<double>(capacity) *
             (4 * sizeof(float4) + sizeof(std::uint32_t) + 8.0 * properties) +
         3.0 * sizeof(std::uint32_t) * CellTable(grid, dimensions, capacity).buckets;
}

void DeviceSpecies::clear(const Stream& stream) {
  sorted_.slots = 0;
  stream.fill_bytes(counts_.get(), 0, table_.buckets + 1);
  stream.fill_bytes(bucket_start_.get() + table_.buckets, 0, 1);
}

double DeviceSpecies::sample_crowding(const Stream& stream) {
  if (slots() == 0) return 0;
  Wide others = 0;
  stream.fill_bytes(sampled_.get(), 0, 1);
  stream.launch(sample_buckets, {1, kBlockThreads}, current_, slots(), sampled_.get());
  stream.copy(&others, sampled_.get(), 1);
  stream.wait();
  const double mean = static_cast<double>(others) / kBlockThreads;
  crowded_ = mean > 100;
  if (crowded_ && !key_sort_) key_sort_ = std::make_unique<KeySort>(capacity_);
  return mean;
}

void DeviceSpecies::enqueue_sort(const Stream& stream, const DeviceClock* clock,
                                 std::uint32_t steps_ahead) {
  if (slots() == 0) return;
  prefix_sum_.enqueue(stream);
  if (!crowded_)
    return stream.for_each(slots(), order_agents, sorted_, current_, clock, steps_ahead);
  const std::uint32_t* order = key_sort_->sorted().values;
  stream.for_each(slots(), key_by_x, current_.agents, slots(), key_sort_->unsorted());
  key_sort_->enqueue(stream, slots(), 64);
  stream.for_each(slots(), key_by_bucket, current_.agents, slots(), order, key_sort_->unsorted());
  key_sort_->enqueue(stream, slots(), 32);
  stream.for_each(slots(), take_in_order, sorted_, current_, order, clock, steps_ahead);
}

}  // namespace kelpie::detail
