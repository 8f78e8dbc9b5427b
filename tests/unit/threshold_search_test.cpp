#include "sweep/threshold_search.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <random>

namespace kelpie::detail {
namespace {

TEST(ThresholdSearch, ItsIntervalCoversTheCrossingOfACurveThatIsNotLogistic) {
  std::mt19937 random(1);
  int covered = 0;
  double width = 0;
  constexpr int kTrials = 30;
  for (int trial = 0; trial < kTrials; ++trial) {
    const double middle = 8 + trial * 0.8;
    const double sense = trial % 2 == 0 ? 1 : -1;
    ThresholdSearch search(40, 0.75);
    for (int batch = 0; batch < 20; ++batch) {
      for (const std::size_t cell : search.next_batch()) {
        search.learn(cell, static_cast<double>(random()) / 0x1p32 <
                               0.5 + sense * (static_cast<double>(cell) - middle) / 10);
      }
    }
    const Estimate found = search.crossing();
    covered += found.low <= middle + 2.5 * sense && middle + 2.5 * sense <= found.high ? 1 : 0;
    width += (found.high - found.low) / kTrials;
  }
  EXPECT_GE(covered, 25);
  EXPECT_LT(width, 5);
}

TEST(ThresholdSearch, ItsIntervalCoversNineteenCrossingsInTwenty) {
  std::mt19937 random(2);
  const auto uniform = [&] { return static_cast<double>(random()) / 0x1p32; };
  constexpr int kTrials = 200;
  int covered = 0;
  for (int trial = 0; trial < kTrials; ++trial) {
    const double middle = 4 + 8 * uniform();
    const double width = 0.3 + 1.5 * uniform();
    ThresholdSearch search(16, 0.5);
    for (int batch = 0; batch < 10; ++batch) {
      for (const std::size_t cell : search.next_batch())
        search.learn(cell,
                     uniform() < 1 / (1 + std::exp((middle - static_cast<double>(cell)) / width)));
    }
    const Estimate found = search.crossing();
    covered += found.low <= middle && middle <= found.high ? 1 : 0;
  }
  // Two standard errors below 95%.
  EXPECT_GE(covered, 184);
}

TEST(ThresholdSearch, ALineThatNeverCrossesHasNoCrossing) {
  for (const bool always : {false, true}) {
    for (const std::size_t cells : {5, 22, 39}) {
      ThresholdSearch search(cells, 0.5);
      for (int batch = 0; batch < 10; ++batch) {
        for (const std::size_t cell : search.next_batch()) search.learn(cell, always);
      }
      const double found = search.crossing().value;
      EXPECT_TRUE(found < 0 || found > static_cast<double>(cells) - 1) << cells << ": " << found;
    }
  }
}

}  // namespace
}  // namespace kelpie::detail
