#include "kernels/cuda/backend.hpp"
#include "kernels/cuda/frame_transfer.cuh"
#include "kernels/cuda/pass.cuh"
#include "kernels/cuda/species.cuh"

namespace kelpie::detail {
namespace {

struct Frame {
  float* position;
  float* velocity;
  int dimensions;
};

__global__ void load_agents(Frame frame, std::uint32_t first_id, std::uint32_t count,
                            const __grid_constant__ DeviceSlots slots) {
  const std::uint32_t i = thread_index();
  if (i >= count) return;
  const std::size_t at = std::size_t{first_id + i} * frame.dimensions;
  const auto vector_at = [&](const float* values, float w) {
    return float4{values[at], values[at + 1], frame.dimensions == 3 ? values[at + 2] : 0, w};
  };
  slots.put(i, vector_at(frame.position, from_bits(first_id + i)), vector_at(frame.velocity, 0));
}

__global__ void store_agents(DeviceColumns agents, std::uint32_t count, Frame frame) {
  const std::uint32_t i = thread_index();
  if (i >= count) return;
  const float4 position = agents.position[i];
  const std::size_t at = std::size_t{to_bits(position.w)} * frame.dimensions;
  const auto store = [&](const float4& vector, float* values) {
    values[at] = vector.x;
    values[at + 1] = vector.y;
    if (frame.dimensions == 3) values[at + 2] = vector.z;
  };
  store(position, frame.position);
  store(agents.velocity[i], frame.velocity);
}

__global__ void unpack_travellers(const Traveller* travellers, std::uint32_t count,
                                  const __grid_constant__ DeviceSlots slots,
                                  std::uint32_t first_slot) {
  const std::uint32_t i = thread_index();
  if (i >= count) return;
  const Traveller agent = travellers[i];
  slots.put(first_slot + i, packed(Vec<float, 3>::from(agent.position), from_bits(agent.id)),
            packed(Vec<float, 3>::from(agent.velocity), 0));
}

__global__ void pick_travellers(DeviceColumns agents, std::uint32_t slots, Selection selection,
                                Traveller* picked, std::uint32_t* count) {
  const std::size_t i = std::size_t{thread_index()} * selection.stride;
  if (i >= slots) return;
  const float4 x = agents.position[i];
  if (to_bits(x.w) == kNoAgent || !selection.picks(selection.axis == 1 ? x.y : x.z)) return;
  const float4 v = agents.velocity[i];
  picked[atomicAdd(count, 1U)] = {{x.x, x.y, x.z}, {v.x, v.y, v.z}, to_bits(x.w)};
}

class CudaFlock final : public FlockEngine {
 public:
  explicit CudaFlock(const FlockSetup& setup)
      : setup_(setup),
        plan_(setup.space, setup.rule.reach),
        numbers_((setup.count[0] + setup.count[1]) * setup.space.dimensions) {
    for (int s = 0; s < 2; ++s) species_[s] = make_species(s, 0);
  }

  void load(const State& state) override {
    clear(state.step);
    if (!transfer_) transfer_ = std::make_unique<FrameTransfer<float>>(2 * numbers_);
    for (int s = 0; s < 2; ++s) {
      if (species_[s]->capacity() < count(s)) species_[s] = make_species(s, count(s));
      species_[s]->use_slots(count(s));
    }
    stream_.copy(frame().position, state.position.data(), numbers_);
    stream_.copy(frame().velocity, state.velocity.data(), numbers_);
    for (int s = 0; s < 2; ++s) {
      stream_.for_each(count(s), load_agents, frame(), s * count(0), count(s),
                       species_[s]->current());
    }
    stream_.wait();
  }

  void advance(std::uint64_t steps) override {
    for (; steps > 0; --steps) enqueue_step();
    stream_.copy(fault_on_host_.get(), fault_.get(), 1);
    // Slots past the sorted agents are empty, and can be used again.
    for (int s = 0; holds_a_part_ && s < 2; ++s) {
      const DeviceGrid& sorted = species_[s]->sorted();
      stream_.copy(&sorted_counts_[s], sorted.bucket_start + sorted.table.buckets, 1);
    }
    stream_.wait();
    for (int s = 0; holds_a_part_ && s < 2; ++s)
      species_[s]->use_slots(std::min<std::uint32_t>(slots(s), sorted_counts_[s]));
    const DeviceFault fault = fault_on_host_[0];
    if (fault.step == DeviceFault::kNone) return;
    step_ = fault.step + 1;
    throw NonFinite(fault.agent, step_);
  }

  std::function<void()> start_read(State& into) override {
    shape(into, setup_.space.dimensions, count(0), count(1));
    into.step = step_;
    for (int s = 0; s < 2; ++s) {
      stream_.for_each(count(s), store_agents, species_[s]->current().agents, count(s), frame());
    }
    return transfer_->download(stream_, [this, &into](const float* numbers) {
      std::copy_n(numbers, numbers_, into.position.begin());
      std::copy_n(numbers + numbers_, numbers_, into.velocity.begin());
    });
  }

  [[nodiscard]] std::uint64_t step() const override { return step_; }

  void clear(std::uint64_t step) override {
    step_ = step;
    stream_.fill_bytes(fault_.get(), 0xff, 1);
    for (const auto& species : species_) species->clear(stream_);
  }

  void add(int species, std::span<const Traveller> agents) override {
    if (slots(species) + agents.size() > species_[species]->capacity()) {
      const std::vector<Traveller> kept = select(species, {});
      const std::size_t needed = slots(species) + agents.size();
      species_[species] = make_species(species, needed + needed / 4);
      add(species, kept);
    }
    DeviceSpecies& held = *species_[species];
    const auto arriving = static_cast<std::uint32_t>(agents.size());
    stream_.copy(room_for_travellers(arriving), agents.data(), arriving);
    stream_.for_each(arriving, unpack_travellers, travellers_.get(), arriving, held.current(),
                     held.slots());
    held.use_slots(held.slots() + arriving);
  }

  void own(int species, const Slab& slab) override {
    owned_[species] = slab;
    holds_a_part_ = true;
  }

  std::vector<Traveller> select(int species, const Selection& selection) override {
    const DeviceSpecies& held = *species_[species];
    const std::size_t looks = (slots(species) + selection.stride - 1) / selection.stride;
    std::uint32_t count = 0;
    stream_.fill_bytes(picked_.get(), 0, 1);
    stream_.for_each(looks, pick_travellers, held.current().agents, held.slots(), selection,
                     room_for_travellers(looks), picked_.get());
    stream_.copy(&count, picked_.get(), 1);
    stream_.wait();
    std::vector<Traveller> picked(count);
    stream_.copy(picked.data(), travellers_.get(), count);
    stream_.wait();
    return picked;
  }

  [[nodiscard]] std::size_t slots(int species) const override { return species_[species]->slots(); }

 private:
  [[nodiscard]] std::uint32_t count(int species) const { return setup_.count[species]; }
  [[nodiscard]] Frame frame() const {
    return {transfer_->on_device(), transfer_->on_device() + numbers_, setup_.space.dimensions};
  }
  [[nodiscard]] std::unique_ptr<DeviceSpecies> make_species(int s, std::uint32_t capacity) const {
    return std::make_unique<DeviceSpecies>(plan_.grid[s], setup_.space.dimensions, capacity,
                                           stream_);
  }

  Traveller* room_for_travellers(std::size_t count) {
    if (count > traveller_room_) {
      traveller_room_ = count + count / 8;
      travellers_ = device_array<Traveller>(traveller_room_);
    }
    return travellers_.get();
  }

  void enqueue_step() {
    for (const auto& species : species_) species->enqueue_sort(stream_, fault_.get());
    for (int s = 0; s < 2; ++s) {
      const CudaPass pass = {
          setup_.space,
          setup_.seed,
          step_,
          s,
          owned_[s],
          {species_[0]->sorted(), species_[1]->sorted()},
          {plan_.search[s][0], plan_.search[s][1]},
          {{plan_.grid[0], plan_.search[s][0]}, {plan_.grid[1], plan_.search[s][1]}},
          species_[s]->current(),
          fault_.get(),
          &stream_};
      if (slots(s) > 0) setup_.rule.cuda(setup_.rule.parameters.get(), pass);
    }
    ++step_;
  }

  FlockSetup setup_;
  SearchPlan plan_;
  Stream stream_;
  std::unique_ptr<DeviceSpecies> species_[2];
  Slab owned_[2];
  DeviceArray<Traveller> travellers_;
  std::size_t traveller_room_ = 0;
  DeviceArray<std::uint32_t> picked_ = device_array<std::uint32_t>(1);
  std::size_t numbers_;                             ///< Agents times axes.
  std::unique_ptr<FrameTransfer<float>> transfer_;  ///< Only for a whole flock.
  DeviceArray<DeviceFault> fault_ = device_array<DeviceFault>(1);
  PinnedArray<DeviceFault> fault_on_host_ = pinned_array<DeviceFault>(1);
  PinnedArray<std::uint32_t> sorted_counts_ = pinned_array<std::uint32_t>(2);
  bool holds_a_part_ = false;
  std::uint64_t step_ = 0;
};

}  // namespace

std::unique_ptr<FlockEngine> make_cuda_flock(const FlockSetup& setup) {
  return std::make_unique<CudaFlock>(setup);
}

}  // namespace kelpie::detail
