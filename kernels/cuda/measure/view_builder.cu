#include "base/ranks.hpp"
#include "kernels/cuda/measure/view_builder.cuh"

namespace kelpie::detail {
namespace {

__device__ void store(const DeviceColumns& agents, std::uint32_t slot, const Frame& frame,
                      std::size_t row) {
  const auto store_vector = [&](const float4& vector, float* values) {
    values[row * frame.dimensions] = vector.x;
    values[row * frame.dimensions + 1] = vector.y;
    if (frame.dimensions == 3) values[row * 3 + 2] = vector.z;
  };
  store_vector(agents.position[slot], frame.position);
  store_vector(agents.velocity[slot], frame.velocity);
  for (int k = 0; k < agents.property_count; ++k)
    frame.properties[k * frame.agents + row] = agents.property(k, slot);
}

__global__ void store_by_id(DeviceColumns agents, std::uint32_t count, Frame frame) {
  const std::uint32_t i = thread_index();
  if (i < count) store(agents, i, frame, to_bits(agents.position[i].w));
}

__global__ void store_in_order(DeviceColumns agents, const std::uint32_t* slots, Portion rows,
                               Frame frame, std::uint32_t* ids) {
  const std::size_t row = rows.first + thread_index();
  if (row >= rows.end) return;
  store(agents, slots[row], frame, row);
  ids[row] = to_bits(agents.position[slots[row]].w);
}

__global__ void key_by_id(DeviceColumns agents, std::uint32_t slots, KeySort::Pairs pairs,
                          std::uint32_t* empty) {
  const std::uint32_t i = thread_index();
  if (i >= slots) return;
  pairs.keys[i] = to_bits(agents.position[i].w);
  pairs.values[i] = i;
  if (pairs.keys[i] == kNoAgent) atomicAdd(empty, 1U);
}

}  // namespace

void enqueue_store(const Stream& stream, const DeviceSpecies& species, const Frame& frame) {
  stream.for_each(species.slots(), store_by_id, species.current().agents, species.slots(), frame);
}

std::uint32_t ViewBuilder::order_by_id(const Stream& stream, const DeviceSpecies& species,
                                       std::uint32_t* slots) {
  if (species.slots() == 0) return 0;
  if (sorts_up_to_ < species.slots()) {
    sort_ = std::make_unique<KeySort>(species.capacity());
    sorts_up_to_ = species.capacity();
  }
  std::uint32_t empty = 0;
  stream.fill_bytes(slots, 0, 1);
  stream.for_each(species.slots(), key_by_id, species.current().agents, species.slots(),
                  sort_->unsorted(), slots);
  stream.copy(&empty, slots, 1);
  sort_->enqueue(stream, species.slots(), 32);
  stream.copy(slots, sort_->sorted().values, species.slots());
  stream.wait();
  return species.slots() - empty;
}

FlockView ViewBuilder::show(const Stream& stream, const FlockSetup& setup, std::uint64_t step,
                            const std::vector<std::unique_ptr<DeviceSpecies>>& species) {
  Counts counts;
  for (const auto& one : species) counts.push_back(one->slots());
  const std::size_t most = total_of(counts);
  const int axes = setup.space.dimensions;
  const Frame frame(numbers_.reserve(most * (2 * axes + setup.properties())), most, axes);
  std::uint32_t* const ids = setup.population_changes() ? ids_.reserve(most) : nullptr;
  for (std::size_t s = 0, first = 0; s < species.size(); first += counts[s++]) {
    if (ids == nullptr) {
      enqueue_store(stream, *species[s], frame);
      continue;
    }
    std::uint32_t* const slots = slots_.reserve(most);
    counts[s] = order_by_id(stream, *species[s], slots + first);
    stream.for_each(counts[s], store_in_order, species[s]->current().agents, slots,
                    Portion{first, first + counts[s]}, frame, ids);
  }
  stream.wait();
  if (setup.species() == 1 && setup.count.size() > 2) counts = setup.count;
  FlockView view = frame.view(step, counts, setup.properties());
  view.id = ids;
  return view;
}

}  // namespace kelpie::detail
