// Small herds: a block for each run, with its flock in shared memory for many steps.
#include <vector>

#include "models/shepherd/cuda/engine.hpp"
#include "models/shepherd/cuda/herd.cuh"
#include "models/shepherd/step.hpp"

namespace kelpie::detail {
namespace {

using namespace herding;

constexpr unsigned kMostBlockThreads = 256;

struct DecideSheepOverAllPairs {
  KELPIE_INLINE static void run(const Herd& herd, std::uint32_t i) {
    if (herd.delivered[i] == 0) decide_sheep<AllPairs>(herd, i, herd.place_of(i));
  }
};

struct BlockTeam {
  template <class Phase>
  __device__ void for_each(const Herd& herd, std::uint32_t count) const {
    for (std::uint32_t i = threadIdx.x; i < count; i += blockDim.x) Phase::run(herd, i);
    __syncthreads();
  }

  template <class Phase>
  __device__ void summarise(const Herd& herd) const {
    FlockSummary part;
    for (std::uint32_t i = threadIdx.x; i < herd.sheep; i += blockDim.x) Phase::run(herd, i, part);
    part.merge_into(herd.record->summary);
    __syncthreads();
  }

  __device__ void decide_flock(const Herd& herd) const {
    for_each<DecideSheepOverAllPairs>(herd, herd.sheep);
  }
};

__device__ void copy_block(void* to, const void* from, std::size_t bytes) {
  for (std::size_t i = threadIdx.x; i < bytes / sizeof(float4); i += blockDim.x) {
    memcpy(static_cast<float4*>(to) + i, static_cast<const float4*>(from) + i, sizeof(float4));
  }
  __syncthreads();
}

__global__ void __launch_bounds__(kMostBlockThreads, 2)
    step_herds(const HerdJob* jobs, std::uint32_t steps, std::uint32_t* going) {
  const HerdJob& job = jobs[blockIdx.x];
  Herd& herd = static_shared_memory<Herd>();
  if (threadIdx.x == 0) {
    herd = job.herd;
    herd.place_in(dynamic_shared_memory());
  }
  copy_block(dynamic_shared_memory(), job.herd.record, job.herd.bytes());
  BlockTeam team;
  const auto goes_on = [&] { return !herd.finished() && herd.record->step < job.until; };
  for (; steps > 0 && goes_on(); --steps) step_herd<AllPairs>(team, herd);
  if (threadIdx.x == 0 && goes_on()) atomicAdd(going, 1U);
  copy_block(job.herd.record, dynamic_shared_memory(), job.herd.bytes());
}

}  // namespace

bool fits_a_cuda_block(const HerdSetup& setup) {
  return !setup.on_grid && setup.shape.bytes() + sizeof(Herd) <= kSharedBytes;
}

HerdBlocks::HerdBlocks(const std::vector<HerdJob>& jobs, const Stream& stream)
    : shape_{static_cast<unsigned>(jobs.size()), 32}, jobs_(device_array<HerdJob>(jobs.size())) {
  for (const HerdJob& job : jobs) {
    shape_.threads = std::clamp((job.herd.sheep + 31) / 32 * 32, shape_.threads, kMostBlockThreads);
    shape_.shared_bytes = std::max(shape_.shared_bytes, job.herd.bytes());
  }
  stream.upload(jobs_.get(), jobs.data(), jobs.size());
}

std::uint32_t HerdBlocks::advance(const Stream& stream, std::uint64_t most) {
  // Steps grow many times dearer when the dog reaches the sheep, so the aim is well under a second.
  constexpr float kAimMs = 20;
  constexpr float kMostSteps = 1000;
  const auto steps = static_cast<std::uint32_t>(std::min<std::uint64_t>(steps_, most));
  stream.fill_bytes(going_.get(), 0, 1);
  check_cuda(cudaEventRecord(began_.get(), stream.get()), "recording an event");
  stream.launch(step_herds, shape_, jobs_.get(), steps, going_.get());
  check_cuda(cudaEventRecord(ended_.get(), stream.get()), "recording an event");
  stream.copy(going_on_host_.get(), going_.get(), 1);
  stream.wait();
  float ms = 0;
  check_cuda(cudaEventElapsedTime(&ms, began_.get(), ended_.get()), "timing a kernel");
  const float affordable = static_cast<float>(steps) * kAimMs / std::max(ms, 1e-3F);
  steps_ = static_cast<std::uint32_t>(
      std::clamp(affordable, 1.0F, std::min(2 * static_cast<float>(steps_), kMostSteps)));
  return steps;
}

bool run_cuda_herds(const std::vector<HerdRun>& runs, const std::function<bool()>& should_stop) {
  std::vector<std::size_t> offset = {0};
  for (const HerdRun& run : runs) offset.push_back(offset.back() + run.setup.shape.bytes());
  const Stream stream;
  const auto on_host = pinned_array<unsigned char>(offset.back());
  const auto on_device = device_array<unsigned char>(offset.back());
  std::vector<HerdJob> jobs;
  for (std::size_t k = 0; k < runs.size(); ++k) {
    HostHerd host(runs[k].setup.shape);
    host.load(*runs[k].state);
    std::copy_n(host.block(), host.view().bytes(), &on_host[offset[k]]);
    jobs.push_back({runs[k].setup.shape, runs[k].steps});
    jobs.back().herd.place_in(&on_device[offset[k]]);
  }
  stream.copy(on_device.get(), on_host.get(), offset.back());

  // A finished run's block returns at once, and its place goes to the next.
  HerdBlocks blocks(jobs, stream);
  do {
    if (should_stop()) return false;
    blocks.advance(stream, ~std::uint64_t{0});
  } while (!blocks.all_ended());
  stream.copy(on_host.get(), on_device.get(), offset.back());
  stream.wait();
  for (std::size_t k = 0; k < runs.size(); ++k) {
    HostHerd host(runs[k].setup.shape);
    std::copy_n(&on_host[offset[k]], host.view().bytes(), host.block());
    host.store(*runs[k].state);
  }
  return true;
}

}  // namespace kelpie::detail
