// One suite runs on every back end: each vector width of the CPU, and CUDA, which is the real
// device in kelpie_tests and the emulated one in kelpie_emulated_tests.
#pragma once

#include <gmock/gmock.h>

#include "kelpie/simulation.hpp"

namespace kelpie {

class OnEachBackend : public testing::TestWithParam<std::string> {
 protected:
  /// Skips the test if this machine lacks the back end.
  void SetUp() override;
  [[nodiscard]] static Hardware hardware();

  /// Every agent, or a sample, must match the reference in each step.
  static void expect_valid(const Config& config, std::size_t sample = SIZE_MAX);
  /// The run must end in the bits that one portable thread gives.
  static void expect_same_bits(const Config& config);
};

bool same_bits(const State& a, const State& b);

/// The state at the end of a config's steps.
State final_state(const Config& config, const Hardware& hardware = {.backend = "cpu"});

#define KELPIE_ON_EACH_BACKEND(Suite)                                                      \
  class Suite : public OnEachBackend {};                                                   \
  INSTANTIATE_TEST_SUITE_P(, Suite, testing::Values("portable", "avx2", "avx512", "cuda"), \
                           [](const auto& test) { return test.param; })

}  // namespace kelpie
