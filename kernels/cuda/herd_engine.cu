// One herd: in a block if it fits there, and otherwise on the grid, with a kernel for each phase.
#include <optional>

#include "kernels/cuda/backend.hpp"
#include "kernels/cuda/frame_transfer.cuh"
#include "kernels/cuda/herd.cuh"
#include "kernels/cuda/prefix_sum.cuh"
#include "models/shepherd/large_step.hpp"

namespace kelpie::detail {
namespace {

using namespace herding;

template <class Phase>
__global__ void __launch_bounds__(kBlockThreads, 4)
    run_phase(const __grid_constant__ Herd herd, std::uint32_t count) {
  if (thread_index() < count && !herd.finished()) Phase::run(herd, thread_index());
}

/// Each thread takes many sheep, so that few atomics meet at the record.
template <class Phase>
__global__ void __launch_bounds__(kBlockThreads, 4)
    run_survey(const __grid_constant__ Herd herd, std::uint32_t threads) {
  if (thread_index() >= threads || herd.finished()) return;
  Survey part;
  for (std::uint32_t i = thread_index(); i < herd.sheep; i += threads) Phase::run(herd, i, part);
  part.merge_into(herd.record->survey);
}

class DeviceCells {
 public:
  DeviceCells(Cells& cells, std::uint32_t agents, const Stream& stream)
      : starts_(device_array<std::uint32_t>(starts_in(cells))),
        arrivals_(device_array<std::uint32_t>(agents)),
        entries_(device_array<Cells::Entry>(agents)),
        prefix_sum_(starts_.get(), starts_.get(), starts_in(cells), stream) {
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
  void survey(const Herd& herd) const {
    const std::uint32_t threads = std::min((herd.sheep / 1024 + 1) * 32, 1U << 15U);
    stream.for_each(threads, run_survey<Phase>, herd, threads);
  }
  void prefix_sum(const Herd& /*herd*/, int species) {
    cells[species]->prefix_sum().enqueue(stream);
  }
  void decide_flock(const Herd& herd) const { for_each<DecideSheepOnGrid>(herd, herd.sheep); }
};

class CudaHerd final : public Engine {
 public:
  explicit CudaHerd(const HerdSetup& setup)
      : in_a_block_(fits_a_cuda_block(setup)), herd_(setup.shape), host_(setup.shape) {
    herd_.place_in(block_.get());
    const HerdJob job = {herd_, ~std::uint64_t{0}};
    team_.stream.copy(job_.get(), &job, 1);
    for (int s = 0; !in_a_block_ && s < 2; ++s) {
      team_.cells[s].emplace(herd_.cells[s], s == 0 ? herd_.sheep : herd_.dogs, team_.stream);
    }
  }

  void load(const State& state) override {
    host_.load(state);
    team_.stream.copy(block_.get(), host_.block(), herd_.bytes());
    team_.stream.wait();
    record_[0] = *host_.view().record;
  }

  void advance(std::uint64_t steps) override {
    while (steps > 0 && !finished()) {
      const auto burst = static_cast<std::uint32_t>(
          std::min<std::uint64_t>(steps, in_a_block_ ? kStepsPerLaunch : 50));
      if (in_a_block_)
        enqueue_herd_blocks(team_.stream, job_.get(), 1, herd_.bytes(), herd_.sheep, burst);
      for (std::uint32_t k = 0; !in_a_block_ && k < burst; ++k) step_large_herd(team_, herd_);
      team_.stream.copy(record_.get(), herd_.record, 1);
      team_.stream.wait();
      steps -= burst;
    }
  }

  std::function<void()> start_read(State& into) override {
    transfer_.stage(block_.get(), team_.stream);
    return transfer_.download(team_.stream, [this, &into](const unsigned char* bytes) {
      std::copy_n(bytes, herd_.bytes(), host_.block());
      host_.store(into);
    });
  }

  [[nodiscard]] std::uint64_t step() const override { return record_[0].step; }
  [[nodiscard]] bool finished() const override { return record_[0].tally.success != 0; }

 private:
  bool in_a_block_;
  Herd herd_;
  HostHerd host_;
  DeviceTeam team_;
  DeviceArray<unsigned char> block_ = device_array<unsigned char>(herd_.bytes());
  DeviceArray<HerdJob> job_ = device_array<HerdJob>(1);
  PinnedArray<Record> record_ = pinned_array<Record>(1);
  FrameTransfer<unsigned char> transfer_{herd_.bytes()};
};

}  // namespace

std::unique_ptr<Engine> make_cuda_herd(const HerdSetup& setup) {
  return std::make_unique<CudaHerd>(setup);
}

}  // namespace kelpie::detail
