// Streams, and the kernels, events and graphs that go into them.
#include <deque>
#include <map>
#include <memory>
#include <optional>

#include "calls.hpp"

struct CUgraph_st {
  std::vector<std::function<void()>> work;
};
struct CUgraphExec_st : CUgraph_st {};

struct CUstream_st {
  struct Queue {
    std::deque<std::function<void()>> work;
    std::uint64_t done = 0;

    void run_until(std::uint64_t count) {
      for (; done < count; ++done) {
        if (!emulator::device().lost) work.front()();
        work.pop_front();
      }
    }
    [[nodiscard]] std::uint64_t given() const { return done + work.size(); }
  };
  std::shared_ptr<Queue> queue = std::make_shared<Queue>();
  int card = emulator::current_card();
  std::optional<CUgraph_st> recording;
};

struct CUevent_st {
  std::function<void()> reach = [] {};
  std::shared_ptr<std::optional<double>> reached_at;
};

namespace emulator {
namespace {

constexpr std::size_t kMostSharedBytes = std::size_t{48} * 1024;
constexpr std::size_t kMostParameterBytes = 4096;

std::set<cudaStream_t> streams;
/// Of the running kernel. Its dynamic memory is under null.
std::map<const void*, std::size_t> shared_bytes;
void* shared_memory = nullptr;
thread_local bool recording = false;

void catch_up(cudaStream_t stream) { stream->queue->run_until(stream->queue->given()); }

void run_kernel(const cudaLaunchConfig_t& config, const std::function<void()>& thread) {
  const double began = device().ms;
  blockDim = config.blockDim;
  shared_bytes = {{nullptr, config.dynamicSmemBytes}};
  for (const unsigned block : shuffled(config.gridDim.x)) {
    blockIdx.x = block;
    std::vector<unsigned char> shared(config.dynamicSmemBytes, 0xcd);
    shared_memory = shared.data();
    device().lost |= !run_block(config.blockDim.x, thread);
  }
  device().longest_launch_ms = std::max(device().longest_launch_ms, device().ms - began);
  device().after_each_kernel();
}

cudaError_t add_work(cudaStream_t stream, std::function<void()> work) {
  if (stream->card != current_card()) return cudaErrorInvalidResourceHandle;
  if (stream->recording) {
    stream->recording->work.push_back(std::move(work));
  } else {
    stream->queue->work.push_back(std::move(work));
  }
  return cudaSuccess;
}

}  // namespace

void run_all_streams() {
  for (cudaStream_t stream : streams) catch_up(stream);
}

void count_shared_memory(const void* memory, std::size_t bytes) {
  if (!shared_bytes.emplace(memory, bytes).second) return;
  std::size_t total = 0;
  for (const auto& part : shared_bytes) total += part.second;
  device().lost |= total > kMostSharedBytes;
}

bool any_stream_is_recording() { return recording; }

cudaError_t enqueue(cudaStream_t stream, std::function<void()> work) {
  return attempt([&] { return add_work(stream, std::move(work)); });
}

cudaError_t enqueue_kernel(const cudaLaunchConfig_t& config, const void* kernel,
                           std::size_t parameter_bytes, std::function<void()> thread) {
  return attempt([&] {
    if (config.gridDim.x == 0 || config.blockDim.x == 0 || config.blockDim.x > 1024 ||
        config.dynamicSmemBytes > kMostSharedBytes) {
      return cudaErrorInvalidConfiguration;
    }
    if (parameter_bytes > kMostParameterBytes) return cudaErrorInvalidValue;
    const cudaError_t refusal = device().cards.at(current_card()).launching;
    if (refusal != cudaSuccess) return refusal;
    const bool fatal = ++device().launches == device().fatal_launch;
    device().kernels.insert(kernel);
    device().most_parameter_bytes = std::max(device().most_parameter_bytes, parameter_bytes);
    return add_work(config.stream, [=, thread = std::move(thread)] {
      device().lost |= fatal;
      if (!fatal && kernel != device().idle_kernel) run_kernel(config, thread);
    });
  });
}

}  // namespace emulator

using emulator::attempt;
using emulator::call;
using emulator::device;

void* dynamic_shared_memory() { return emulator::shared_memory; }

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned /*flags*/) {
  return call([&] { emulator::streams.insert(*stream = new CUstream_st); });
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  const std::lock_guard lock(emulator::mutex());
  emulator::catch_up(stream);
  emulator::streams.erase(stream);
  delete stream;
  return cudaSuccess;
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  return attempt([&] {
    if (stream->recording) return cudaErrorStreamCaptureUnsupported;
    ++device().host_waits;
    emulator::catch_up(stream);
    return cudaSuccess;
  });
}

cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned /*flags*/) {
  return emulator::enqueue(stream, event->reach);
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned /*flags*/) {
  return call([&] { *event = new CUevent_st; });
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
  delete event;
  return cudaSuccess;
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  return attempt([&] {
    event->reached_at = std::make_shared<std::optional<double>>();
    const cudaError_t status =
        emulator::add_work(stream, [time = event->reached_at] { *time = device().ms; });
    event->reach = [queue = stream->queue, count = stream->queue->given()] {
      queue->run_until(count);
    };
    return status;
  });
}

cudaError_t cudaEventElapsedTime(float* ms, cudaEvent_t start, cudaEvent_t end) {
  return attempt([&] {
    if (!*start->reached_at || !*end->reached_at) return cudaErrorNotReady;
    *ms = static_cast<float>(**end->reached_at - **start->reached_at);
    return cudaSuccess;
  });
}

cudaError_t cudaStreamBeginCapture(cudaStream_t stream, cudaStreamCaptureMode /*mode*/) {
  return call([&] {
    stream->recording.emplace();
    emulator::recording = true;
  });
}

cudaError_t cudaStreamEndCapture(cudaStream_t stream, cudaGraph_t* graph) {
  const std::lock_guard lock(emulator::mutex());
  std::optional<CUgraph_st> recorded = std::exchange(stream->recording, std::nullopt);
  emulator::recording = false;
  return call([&] { *graph = new CUgraph_st(std::move(*recorded)); });
}

cudaError_t cudaGraphInstantiate(cudaGraphExec_t* ready, cudaGraph_t graph,
                                 unsigned long long /*flags*/) {
  return call([&] { *ready = new CUgraphExec_st{*graph}; });
}

cudaError_t cudaGraphLaunch(cudaGraphExec_t ready, cudaStream_t stream) {
  return attempt([&] {
    ++device().replays;
    cudaError_t status = cudaSuccess;
    for (const auto& work : ready->work) status = emulator::add_work(stream, work);
    return status;
  });
}

cudaError_t cudaGraphDestroy(cudaGraph_t graph) {
  delete graph;
  return cudaSuccess;
}

cudaError_t cudaGraphExecDestroy(cudaGraphExec_t ready) {
  delete ready;
  return cudaSuccess;
}
