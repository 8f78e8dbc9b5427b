#include "kernels/common/step/counted.hpp"

#include <gtest/gtest.h>

namespace kelpie::detail::counted {
namespace {

TEST(Counted, StepsFarPastAFloatsDigitsKeepTheirRemaindersAndOrder) {
  for (const std::uint64_t first : {1ULL << 24U, 1'000'000'007ULL, 1ULL << 40U}) {
    for (std::uint64_t step = first; step < first + 300; ++step) {
      const Pair<float> now = of_step<float>(step);
      for (const std::uint64_t period : {2, 7, 100, 86'400}) {
        const Pair<float> by = of(static_cast<float>(period));
        const Pair<float> rest = subtract(now, multiply(floor(divide(now, by)), by));
        ASSERT_EQ(chosen(rest, -1.0F), static_cast<float>(step % period)) << step << " " << period;
      }
      const Pair<float> mark = of_step<float>(first + 151);
      EXPECT_EQ(decided(less(now, mark), false), step < first + 151);
      EXPECT_EQ(decided(at_most(now, mark), false), step <= first + 151);
      EXPECT_EQ(decided(equal(now, mark), false), step == first + 151);
    }
  }
}

TEST(Counted, EarlierStepsAndInfinitiesKeepThePlainResult) {
  EXPECT_EQ(chosen(multiply(of_step<float>((1U << 24U) - 1), of(3.0F)), 5.0F), 5);
  EXPECT_TRUE(decided(less(of_step<float>(1U << 25U), of(kInfinity)), true));
}

}  // namespace
}  // namespace kelpie::detail::counted
