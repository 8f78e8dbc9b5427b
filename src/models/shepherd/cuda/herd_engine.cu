// One herd: in a block if it fits there, and otherwise on the grid, with a kernel for each phase.
#include <optional>

#include "kernels/cuda/measure/view_builder.cuh"
#include "kernels/cuda/sort/prefix_sum.cuh"
#include "kernels/cuda/step/frame_transfer.cuh"
#include "kernels/cuda/step/replay.cuh"
#include "models/shepherd/cuda/engine.hpp"
#include "models/shepherd/cuda/herd.cuh"
#include "models/shepherd/large_step.hpp"

namespace kelpie::detail {
namespace {

using namespace herding;

template <class Phase>
__global__ void __launch_bounds__(kBlockThreads, 4)
    run_phase(const __grid_constant__ Herd herd, std::uint32_t count) {
  if (thread_index() < count && !herd.finished()) Phase::run(herd, thread_index());
}

constexpr std::uint32_t kSheepSummedByAThread = 4;

/// A block adds up its threads' parts first, so that few atomics meet at the record.
template <class Phase>
__global__ void __launch_bounds__(kBlockThreads, 4)
    run_summary(const __grid_constant__ Herd herd, std::uint32_t threads) {
  if (herd.finished()) return;
  FlockSummary part;
  for (std::uint32_t i = thread_index(); i < herd.sheep; i += threads) Phase::run(herd, i, part);
  auto* parts = static_cast<FlockSummary*>(dynamic_shared_memory());
  for (unsigned half = kBlockThreads / 2; half > 0; half /= 2) {
    if (threadIdx.x >= half && threadIdx.x < 2 * half) parts[threadIdx.x] = part;
    __syncthreads();
    if (threadIdx.x < half) part.add(parts[threadIdx.x + half]);
  }
  if (threadIdx.x == 0) part.merge_into(herd.record->summary);
}

__global__ void show_herd(const __grid_constant__ Herd herd, Frame frame, double* observables) {
  const std::size_t i = thread_index();
  if (i == 0) observe(herd, observables);
  for (int d = 0; i < frame.agents && d < 2; ++d) {
    const bool is_sheep = i < herd.sheep;
    frame.position[2 * i + d] =
        is_sheep ? herd.position[d][i] : herd.dog[i - herd.sheep].position[d];
    frame.velocity[2 * i + d] =
        is_sheep ? herd.velocity[d][i] : herd.dog[i - herd.sheep].velocity[d];
  }
  for (std::size_t k = 0; i < frame.agents && k < herd.trait_count; ++k)
    frame.properties[k * frame.agents + i] = i < herd.sheep ? herd.column(k)[i] : 0;
}

class DeviceCells {
 public:
  DeviceCells(Cells& cells, std::uint32_t agents)
      : starts_(device_array<std::uint32_t>(starts_in(cells))),
        arrivals_(device_array<std::uint32_t>(agents)),
        entries_(device_array<Cells::Entry>(agents)),
        prefix_sum_(starts_.get(), starts_.get(), starts_in(cells)) {
    cells.start = starts_.get();
    cells.arrival = arrivals_.get();
    cells.entries = entries_.get();
  }

  PrefixSum& prefix_sum() { return prefix_sum_; }

 private:
  DeviceArray<std::uint32_t> starts_;
  DeviceArray<std::uint32_t> arrivals_;
  DeviceArray<Cells::Entry> entries_;
  PrefixSum prefix_sum_;
};

struct DeviceTeam {
  Stream stream;
  std::optional<DeviceCells> cells[2];

  template <class Phase>
  void for_each(const Herd& herd, std::uint32_t count) const {
    stream.for_each(count, run_phase<Phase>, herd, count);
  }
  template <class Phase>
  void summarise(const Herd& herd) const {
    const unsigned blocks = herd.sheep / (kBlockThreads * kSheepSummedByAThread) + 1;
    stream.launch(run_summary<Phase>, {blocks, kBlockThreads, kBlockThreads * sizeof(FlockSummary)},
                  herd, blocks * kBlockThreads);
  }
  void prefix_sum(const Herd& /*herd*/, int species) {
    cells[species]->prefix_sum().enqueue(stream);
  }
  void decide_flock(const Herd& herd) const { for_each<DecideSheepOnGrid>(herd, herd.sheep); }
};

class CudaHerd final : public Engine {
 public:
  explicit CudaHerd(const HerdSetup& setup) : herd_(setup.shape), host_(setup.shape) {
    herd_.place_in(block_.get());
    if (fits_a_cuda_block(setup)) {
      in_a_block_.emplace(std::vector<HerdJob>{{herd_, ~std::uint64_t{0}}}, team_.stream);
    }
    for (int s = 0; !in_a_block_ && s < 2; ++s) {
      team_.cells[s].emplace(herd_.cells[s], s == 0 ? herd_.sheep : herd_.dogs);
    }
  }

  void load(const State& state) override {
    team_.stream.use_device();
    host_.load(state);
    team_.stream.copy(block_.get(), host_.block(), herd_.bytes());
    team_.stream.wait();
    record_[0] = *host_.view().record;
  }

  void advance(std::uint64_t steps) override {
    team_.stream.use_device();
    while (steps > 0 && !finished()) {
      steps -= in_a_block_ ? in_a_block_->advance(team_.stream, steps) : enqueue_on_grid(steps);
      team_.stream.copy(record_.get(), herd_.record, 1);
      team_.stream.wait();
    }
  }

  std::function<void()> start_read(State& into) override {
    team_.stream.use_device();
    transfer_.stage(block_.get(), team_.stream);
    return transfer_.download(team_.stream, [this, &into](const unsigned char* bytes) {
      std::copy_n(bytes, herd_.bytes(), host_.block());
      host_.store(into);
    });
  }

  std::optional<FlockView> show() override {
    team_.stream.use_device();
    const std::size_t agents = std::size_t{herd_.sheep} + herd_.dogs;
    const Frame frame(shown_.reserve((4 + herd_.trait_count) * agents), agents, 2);
    FlockView view =
        frame.view(step(), {herd_.sheep, herd_.dogs}, static_cast<int>(herd_.trait_count));
    view.own.resize(kObservables);
    double* const observables = observables_.reserve(kObservables);
    team_.stream.for_each(agents, show_herd, herd_, frame, observables);
    team_.stream.copy(view.own.data(), observables, kObservables);
    team_.stream.wait();
    return view;
  }

  void steer(std::span<const float> steps) override {
    team_.stream.use_device();
    for (std::size_t k = 0; k < herd_.dogs; ++k)
      team_.stream.copy(herd_.dog[k].velocity.axis, &steps[2 * k], 2);
    team_.stream.wait();
  }

  [[nodiscard]] std::uint64_t step() const override { return record_[0].step; }
  [[nodiscard]] Ending ending() const override {
    return record_[0].tally.success != 0 ? Ending::success : Ending::none;
  }

 private:
  /// Returns how many steps it enqueued: few, since those after the end are wasted.
  std::uint32_t enqueue_on_grid(std::uint64_t most) {
    const auto steps =
        static_cast<std::uint32_t>(std::min<std::uint64_t>(most, 4 * Replay::kSteps));
    replay_.enqueue(team_.stream, steps, [&](std::uint32_t count) {
      for (; count > 0; --count) step_large_herd(team_, herd_);
    });
    return steps;
  }

  Herd herd_;
  HostHerd host_;
  DeviceTeam team_;
  DeviceArray<unsigned char> block_ = device_array<unsigned char>(herd_.bytes());
  std::optional<HerdBlocks> in_a_block_;
  Replay replay_{herd_.sheep};
  PinnedArray<Record> record_ = pinned_array<Record>(1);
  FrameTransfer<unsigned char> transfer_{herd_.bytes()};
  DeviceBuffer<float> shown_;
  DeviceBuffer<double> observables_;
};

}  // namespace

std::unique_ptr<Engine> make_cuda_herd(const HerdSetup& setup) {
  return std::make_unique<CudaHerd>(setup);
}

}  // namespace kelpie::detail
