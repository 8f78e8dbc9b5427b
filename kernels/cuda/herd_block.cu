// Small herds: a block for each run, with its flock in shared memory for many steps.
#include <vector>

#include "kernels/cuda/backend.hpp"
#include "kernels/cuda/herd.cuh"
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
  __device__ void survey(const Herd& herd) const {
    Survey part;
    for (std::uint32_t i = threadIdx.x; i < herd.sheep; i += blockDim.x) Phase::run(herd, i, part);
    part.merge_into(herd.record->survey);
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
    step_herds(const HerdJob* jobs, std::uint32_t steps) {
  const HerdJob& job = jobs[blockIdx.x];
  __shared__ Herd herd;
  if (threadIdx.x == 0) {
    herd = job.herd;
    herd.place_in(dynamic_shared_memory());
  }
  copy_block(dynamic_shared_memory(), job.herd.record, job.herd.bytes());
  BlockTeam team;
  for (; steps > 0 && !herd.finished() && herd.record->step < job.until; --steps) {
    step_herd<AllPairs>(team, herd);
  }
  copy_block(job.herd.record, dynamic_shared_memory(), job.herd.bytes());
}

}  // namespace

bool fits_a_cuda_block(const HerdSetup& setup) {
  return !setup.on_grid && setup.shape.bytes() + sizeof(Herd) <= kSharedBytes;
}

void enqueue_herd_blocks(const Stream& stream, const HerdJob* jobs, unsigned count,
                         std::size_t most_bytes, std::uint32_t most_sheep, std::uint32_t steps) {
  const unsigned threads = std::clamp((most_sheep + 31) / 32 * 32, 32U, kMostBlockThreads);
  stream.launch(step_herds, {count, threads, most_bytes}, jobs, steps);
}

void run_cuda_herds(const std::vector<HerdRun>& runs) {
  std::vector<std::size_t> offset = {0};
  std::size_t most_bytes = 0;
  std::uint32_t most_sheep = 0;
  std::uint64_t most_steps = 0;
  for (const HerdRun& run : runs) {
    offset.push_back(offset.back() + run.setup.shape.bytes());
    most_bytes = std::max(most_bytes, run.setup.shape.bytes());
    most_sheep = std::max(most_sheep, run.setup.shape.sheep);
    most_steps = std::max(most_steps, run.steps);
  }
  const Stream stream;
  const auto on_host = pinned_array<unsigned char>(offset.back());
  const auto on_device = device_array<unsigned char>(offset.back());
  const auto device_jobs = device_array<HerdJob>(runs.size());
  std::vector<HerdJob> jobs;
  for (std::size_t k = 0; k < runs.size(); ++k) {
    HostHerd host(runs[k].setup.shape);
    host.load(*runs[k].state);
    std::copy_n(host.block(), host.view().bytes(), &on_host[offset[k]]);
    jobs.push_back({runs[k].setup.shape, runs[k].steps});
    jobs.back().herd.place_in(&on_device[offset[k]]);
  }
  stream.copy(on_device.get(), on_host.get(), offset.back());
  stream.copy(device_jobs.get(), jobs.data(), jobs.size());

  // A finished run's block returns at once, and its place goes to the next.
  for (bool unfinished = true; unfinished;) {
    for (std::uint64_t launch = 0; launch < 16 && launch * kStepsPerLaunch < most_steps; ++launch) {
      enqueue_herd_blocks(stream, device_jobs.get(), jobs.size(), most_bytes, most_sheep,
                          kStepsPerLaunch);
    }
    stream.copy(on_host.get(), on_device.get(), offset.back());
    stream.wait();
    unfinished = false;
    for (std::size_t k = 0; k < runs.size(); ++k) {
      Herd herd = runs[k].setup.shape;
      herd.place_in(&on_host[offset[k]]);
      unfinished |= !herd.finished() && herd.record->step < runs[k].steps;
    }
  }
  for (std::size_t k = 0; k < runs.size(); ++k) {
    HostHerd host(runs[k].setup.shape);
    std::copy_n(&on_host[offset[k]], host.view().bytes(), host.block());
    host.store(*runs[k].state);
  }
}

}  // namespace kelpie::detail
