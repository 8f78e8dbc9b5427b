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
                            DeviceColumns agents) {
  const std::uint32_t i = thread_index();
  if (i >= count) return;
  const std::size_t at = std::size_t{first_id + i} * frame.dimensions;
  const auto vector_at = [&](const float* values, float w) {
    return float4{values[at], values[at + 1], frame.dimensions == 3 ? values[at + 2] : 0, w};
  };
  agents.position[i] = vector_at(frame.position, from_bits(first_id + i));
  agents.velocity[i] = vector_at(frame.velocity, 0);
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

class CudaFlock final : public Engine {
 public:
  explicit CudaFlock(const FlockSetup& setup)
      : setup_(setup),
        plan_(setup.space, setup.rule.reach),
        species_{make_species(0), make_species(1)},
        numbers_((setup.count[0] + setup.count[1]) * setup.space.dimensions),
        transfer_(2 * numbers_) {}

  void load(const State& state) override {
    step_ = state.step;
    stream_.fill_bytes(fault_.get(), 0xff, 1);
    stream_.copy(frame().position, state.position.data(), numbers_);
    stream_.copy(frame().velocity, state.velocity.data(), numbers_);
    for (int s = 0; s < 2; ++s) {
      stream_.for_each(count(s), load_agents, frame(), s * count(0), count(s),
                       species_[s].current());
    }
    stream_.wait();
  }

  void advance(std::uint64_t steps) override {
    for (; steps > 0; --steps) enqueue_step();
    stream_.copy(fault_on_host_.get(), fault_.get(), 1);
    stream_.wait();
    const DeviceFault fault = fault_on_host_[0];
    if (fault.step == DeviceFault::kNone) return;
    step_ = fault.step + 1;
    throw_non_finite(fault.agent, step_);
  }

  std::function<void()> start_read(State& into) override {
    shape(into, setup_.space.dimensions, count(0), count(1));
    into.step = step_;
    for (int s = 0; s < 2; ++s) {
      stream_.for_each(count(s), store_agents, species_[s].current(), count(s), frame());
    }
    return transfer_.download(stream_, [this, &into](const float* numbers) {
      std::copy_n(numbers, numbers_, into.position.begin());
      std::copy_n(numbers + numbers_, numbers_, into.velocity.begin());
    });
  }

  [[nodiscard]] std::uint64_t step() const override { return step_; }

 private:
  [[nodiscard]] std::uint32_t count(int species) const { return setup_.count[species]; }
  [[nodiscard]] Frame frame() const {
    return {transfer_.on_device(), transfer_.on_device() + numbers_, setup_.space.dimensions};
  }
  [[nodiscard]] DeviceSpecies make_species(int s) const {
    return {plan_.grid[s], setup_.space.dimensions, count(s), stream_};
  }

  void enqueue_step() {
    for (DeviceSpecies& species : species_) species.enqueue_sort(stream_, fault_.get());
    for (int s = 0; s < 2; ++s) {
      const CudaPass pass = {setup_.space,
                             setup_.seed,
                             step_,
                             s,
                             {species_[0].sorted(), species_[1].sorted()},
                             {plan_.search[s][0], plan_.search[s][1]},
                             species_[s].current(),
                             fault_.get(),
                             &stream_};
      if (count(s) > 0) setup_.rule.cuda(setup_.rule.parameters.get(), pass);
    }
    ++step_;
  }

  FlockSetup setup_;
  SearchPlan plan_;
  Stream stream_;
  DeviceSpecies species_[2];
  std::size_t numbers_;  ///< Agents times axes.
  FrameTransfer<float> transfer_;
  DeviceArray<DeviceFault> fault_ = device_array<DeviceFault>(1);
  PinnedArray<DeviceFault> fault_on_host_ = pinned_array<DeviceFault>(1);
  std::uint64_t step_ = 0;
};

}  // namespace

std::unique_ptr<Engine> make_cuda_flock(const FlockSetup& setup) {
  return std::make_unique<CudaFlock>(setup);
}

}  // namespace kelpie::detail
