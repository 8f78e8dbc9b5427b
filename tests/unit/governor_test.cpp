// The times here are made up, so nothing depends on the machine.
#include "run/engine/governor.hpp"

#include <gtest/gtest.h>

namespace kelpie::detail {
namespace {

constexpr int kGovernedSteps = 20'000;
constexpr double kSoloStep = 1e-4;

/// The mean time of a step, as a multiple of kSoloStep.
template <class Cost>
double mean_cost(Governor& governor, Cost cost) {
  double total = 0;
  for (int step = 0; step < kGovernedSteps; ++step) {
    const double seconds = cost(governor.threads(), step);
    governor.record(seconds);
    total += seconds;
  }
  return total / kGovernedSteps / kSoloStep;
}

double on_free_cores(int threads, int /*step*/) { return kSoloStep / threads; }

TEST(Governor, KeepsATeamThatHasItsCores) {
  Governor governor(8);
  EXPECT_NEAR(mean_cost(governor, on_free_cores), 1.0 / 8, 0.001);
}

TEST(Governor, LosesLittleBesideABusyProcessAndRecoversAfterIt) {
  Governor governor(2);
  const auto stalled = [](int threads, int) { return threads == 1 ? kSoloStep : 0.012; };
  EXPECT_LT(mean_cost(governor, stalled), 1.15);
  EXPECT_LT(mean_cost(governor, on_free_cores), 0.55);
}

TEST(Governor, KeepsHalfOfALargeTeamThatLacksOneCore) {
  Governor governor(16);
  const auto stalled = [](int threads, int) { return threads < 16 ? kSoloStep / threads : 0.012; };
  EXPECT_LT(mean_cost(governor, stalled), 0.2);
}

TEST(Governor, DoesNotBlameTheTeamForStepsThatGrowDearer) {
  Governor governor(2);
  const auto gathering = [](int threads, int step) {
    return kSoloStep * (1 + step / 100.0) / threads;
  };
  EXPECT_LT(mean_cost(governor, gathering), 101 * 0.55);
}

}  // namespace
}  // namespace kelpie::detail
