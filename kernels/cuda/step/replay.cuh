#pragma once

#include "kernels/cuda/runtime.cuh"

namespace kelpie::detail {

/// Enqueues steps, and replays them from a CUDA graph where it can. A small flock's kernels take
/// less time than it takes to launch them one by one.
class Replay {
 public:
  static constexpr std::uint32_t kSteps = 16;
  /// Beyond this many agents, the host launches faster than a GPU works.
  static constexpr std::size_t kMostAgents = 200'000;

  explicit Replay(std::size_t agents) : pays_(agents <= kMostAgents) {}

  /// `enqueue(n)` gives the stream n steps, and must do the same each time until `forget`.
  template <class Enqueue>
  void enqueue(const Stream& stream, std::uint64_t steps, Enqueue enqueue) {
    for (; steps >= kSteps; steps -= kSteps) {
      if (!pays_) {
        enqueue(kSteps);
        continue;
      }
      if (!graph_) record(stream, enqueue);
      check_cuda(cudaGraphLaunch(graph_.get(), stream.get()), "replaying steps");
    }
    if (steps > 0) enqueue(static_cast<std::uint32_t>(steps));
  }

  void forget() { graph_.reset(); }

 private:
  template <class Enqueue>
  void record(const Stream& stream, Enqueue& enqueue) {
    // Another thread may be waiting for a frame meanwhile, which the default mode forbids.
    check_cuda(cudaStreamBeginCapture(stream.get(), cudaStreamCaptureModeThreadLocal),
               "recording steps");
    std::unique_ptr<CUgraph_st, Release<cudaGraphDestroy>> recorded;
    const auto end_capture = [&] {
      cudaGraph_t graph = nullptr;
      const cudaError_t status = cudaStreamEndCapture(stream.get(), &graph);
      recorded.reset(graph);
      return status;
    };
    try {
      enqueue(kSteps);
    } catch (...) {
      static_cast<void>(end_capture());
      throw;
    }
    check_cuda(end_capture(), "recording steps");
    cudaGraphExec_t ready = nullptr;
    check_cuda(cudaGraphInstantiate(&ready, recorded.get(), 0), "preparing to replay steps");
    graph_.reset(ready);
  }

  bool pays_;
  std::unique_ptr<CUgraphExec_st, Release<cudaGraphExecDestroy>> graph_;
};

}  // namespace kelpie::detail
