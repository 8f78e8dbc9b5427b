// How the engine and a rule that was compiled at run time call each other. Such a library links to
// nothing, so any compiler can make it.
#pragma once

#include "kernels/cpu/step/pass.hpp"

namespace kelpie::detail {

/// All that a rule's pass calls out of line.
struct EngineCalls {
  /// Compilers with different standard libraries must agree on the types that they share.
  static constexpr std::size_t kLayout =
      sizeof(CpuPass) << 32U | sizeof(SortedAgents) << 16U | sizeof(Vicinity);

  std::size_t layout = kLayout;
  void (*find_candidates)(Vicinity&, const Bounds&) = nullptr;
  void (Vicinity::*aim)(const Bounds&) = nullptr;
  void (SortedAgents::*vacate)(IndexRange) const = nullptr;
  IndexRange (SortedAgents::*row_around)(std::uint32_t) const = nullptr;
  void (Changes::*add_birth)(const AgentRecord&, const float*, int, std::uint32_t) = nullptr;
};

using CpuKernel = void (*)(const void* rule, const CpuPass&);

/// What a library exports. It returns null if the layouts differ.
extern "C" CpuKernel kelpie_connect(const EngineCalls* calls);

/// Loads a library made from rule_library.simd.cpp, for good. Throws RunError.
CpuKernel load_cpu_kernel(const std::string& path, Simd simd, int dimensions);

}  // namespace kelpie::detail
