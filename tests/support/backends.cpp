#include "support/backends.hpp"

#include <cstring>

#include "kernels/cpu/simd.hpp"
#include "kernels/cuda/backend.hpp"
#include "run/validate/validate.hpp"

namespace kelpie {

void OnEachBackend::SetUp() {
  if (GetParam() == "cuda") {
    const detail::CudaDevice device = detail::find_cuda_device();
    if (!device.usable) GTEST_SKIP() << device.description;
    return;
  }
  for (const detail::Simd simd : detail::supported_simd()) {
    if (name_of(simd) == GetParam()) return;
  }
  GTEST_SKIP() << "this processor has no " << GetParam();
}

Hardware OnEachBackend::hardware() {
  if (GetParam() == "cuda") return {"cuda", 1};
  // Three threads split the work unevenly.
  return {"cpu", 3, GetParam()};
}

void OnEachBackend::expect_valid(const Config& config, std::size_t sample) {
  detail::Monitor silent;
  const detail::Validation found = detail::validate(
      config, {hardware(), static_cast<std::uint64_t>(config.integer("steps")), sample}, silent);
  EXPECT_EQ(found.mismatches, 0U) << found.first_mismatch << "\n" << config.to_toml();
  EXPECT_GE(found.checked, std::min(sample, found.agents) * found.steps);
  EXPECT_GT(found.steps, 0U);
  EXPECT_LE(found.ill_conditioned, found.checked / 20) << "the check would say little";
}

void OnEachBackend::expect_same_bits(const Config& config) {
  EXPECT_TRUE(
      same_bits(final_state(config, hardware()), final_state(config, {"cpu", 1, "portable"})))
      << config.to_toml();
}

bool same_bits(const State& a, const State& b) {
  const std::size_t bytes = a.position.size() * sizeof(float);
  return a == b && (bytes == 0 || (std::memcmp(a.position.data(), b.position.data(), bytes) == 0 &&
                                   std::memcmp(a.velocity.data(), b.velocity.data(), bytes) == 0));
}

State final_state(const Config& config, const Hardware& hardware) {
  Simulation simulation(config, hardware);
  simulation.advance(config.integer("steps"));
  return simulation.state();
}

}  // namespace kelpie
