// Stands in for rule_pass.cu in a build without nvcc.
#include KELPIE_RULE_HEADER
#include "kernels/common/engine.hpp"

namespace kelpie::detail {

template <class Rule>
void step_on_cuda(const void* /*rule*/, const CudaPass& /*pass*/) {
  throw RunError("this rule was built without CUDA");
}

template void step_on_cuda<KELPIE_RULE>(const void*, const CudaPass&);

}  // namespace kelpie::detail
