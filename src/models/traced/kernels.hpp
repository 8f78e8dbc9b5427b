#pragma once

#include <mutex>

#include "kernels/cpu/step/library.hpp"
#include "models/traced/program.hpp"

namespace kelpie::detail {

/// A program's kernels, each compiled and loaded when an engine first needs it. All the runs of a
/// sweep share them.
class TracedKernels : public std::enable_shared_from_this<TracedKernels> {
 public:
  explicit TracedKernels(std::shared_ptr<const Program> program) : program_(std::move(program)) {}

  [[nodiscard]] const Program& program() const { return *program_; }
  [[nodiscard]] CompiledRule rule(const Program::Values& values, int dimensions, Uses uses);

 private:
  struct Loaded {
    CpuKernel cpu[3] = {};  ///< By Simd.
    CudaKernels cuda;
  };
  /// What the engine holds as the rule.
  struct Bound {
    std::shared_ptr<TracedKernels> kernels;
    int dimensions;
    std::vector<float> constants;

    [[nodiscard]] bool has_table() const { return constants.size() > Program::Plan::kMostInARule; }
    [[nodiscard]] Loaded& loaded() const { return kernels->loaded_[dimensions - 2]; }
  };

  template <Simd kSimd>
  static void pass_on_cpu(const void* rule, const CpuPass& pass);
  static void pass_on_cuda(const void* rule, const CudaPass& pass);
  static void ready_cpu(const void* rule, Simd simd);
  static void ready_cuda(const void* rule, bool required);

  std::shared_ptr<const Program> program_;
  std::mutex loading_;
  Loaded loaded_[2];
};

}  // namespace kelpie::detail
