// Sweeps on a card that fails, or is slow.
#include "fixture.hpp"
#include "support/studies.hpp"
#include "support/temporary_folder.hpp"
#include "support/thread_ranks.hpp"
#include "sweep/sweep.hpp"

namespace kelpie::detail {
namespace {

class EmulatedSweep : public Emulated {
 protected:
  SweepSummary sweep_on(const std::string& backend, const Config& config,
                        const Ranks& ranks = Ranks::alone()) {
    Monitor silent;
    return sweep(config, {{backend, 1}, folder_ / backend, IfPresent::resume, ranks}, {},
                 ranks.is_root() ? heard_ : silent);
  }

  /// On a healthy card, the rest must make the study that the CPU makes.
  void expect_resumes(const Config& config) {
    device() = {};
    heard_.stop = false;
    const SweepSummary rest = sweep_on("cuda", config);
    EXPECT_TRUE(rest.complete);
    EXPECT_EQ(rest.failed_runs, 0U);
    sweep_on("cpu", config);
    EXPECT_EQ(stored_results(folder_ / "cuda", config), stored_results(folder_ / "cpu", config));
  }

  const Config flocks_ = Config::parse("steps = 3\nagents.count = 20\nsweep.replicates = 40");
  const Config herds_ = Config::parse(R"(
    model = "shepherd"
    steps = 300
    agents.count = 3
    space.size = 1000
    sweep.replicates = 4)");
  TemporaryFolder folder_;
  Listener heard_;
};

TEST_F(EmulatedSweep, AFatalErrorStopsItAndKeepsWhatIsDone) {
  device().fatal_launch = 100;
  EXPECT_THAT(error_of<RunError>([&] { sweep_on("cuda", flocks_); }),
              testing::AllOf(HasSubstr("crashed"), HasSubstr("--resume does the rest")));
  EXPECT_THAT(StudyReader(folder_ / "cuda").rows(),
              testing::AllOf(testing::Gt(3U), testing::Lt(40U)));
  expect_resumes(flocks_);
}

TEST_F(EmulatedSweep, AFatalErrorInABatchOfHerdsStopsItToo) {
  device().fatal_launch = 6;
  EXPECT_THAT(error_of<RunError>([&] { sweep_on("cuda", herds_); }), HasSubstr("--resume"));
  expect_resumes(herds_);
}

TEST_F(EmulatedSweep, AFatalErrorStopsEveryRank) {
  device().fatal_launch = 100;
  const auto failure = [&](const Ranks& ranks) {
    return error_of<RunError>([&] { sweep_on("cuda", flocks_, ranks); });
  };
  EXPECT_THAT(on_ranks(3, failure), testing::Each(HasSubstr("--resume does the rest")));
  expect_resumes(flocks_);
}

TEST_F(EmulatedSweep, ACardThatFillsUpIsNoResultOfARun) {
  device().after_each_kernel = [] {
    if (device().launches > 100) device().cards[0].bytes = 0;
  };
  EXPECT_THAT(error_of<RunError>([&] { sweep_on("cuda", flocks_); }), HasSubstr("its memory"));
  expect_resumes(flocks_);
}

TEST_F(EmulatedSweep, EachCellsKernelsAreChecked) {
  const std::string text = "steps = 1\nagents.count = 20\n";
  Simulation(Config::parse(text), {"cuda", 1}).advance(1);
  const std::set<const void*> common = device().kernels;
  Simulation(Config::parse(text, {"boids.view=cone"}), {"cuda", 1}).advance(1);
  for (const void* kernel : device().kernels) {
    if (!common.contains(kernel)) device().idle_kernel = kernel;
  }
  const Config config = Config::parse(text + R"(sweep.axes."boids.view" = ["all", "cone"])");
  EXPECT_THAT(error_of<RunError>([&] { sweep_on("cuda", config); }), HasSubstr("disagree"));
  EXPECT_EQ(StudyReader(folder_ / "cuda").rows(), 1U);
}

TEST_F(EmulatedSweep, LaunchesOfSmallHerdsAreSizedByTheirTime) {
  device().ms_per_barrier = 0.1;
  sweep_on("cuda", herds_);
  EXPECT_GT(device().ms, 500);
  EXPECT_LT(device().longest_launch_ms, 40);

  // On a quick card they grow, so that their cost does not count.
  device() = {};
  const auto scenario = make_scenario(herds_);
  const auto herd = scenario->cuda_engine();
  herd->load(scenario->start({}));
  const std::uint64_t before = device().launches;
  herd->advance(255);
  EXPECT_EQ(device().launches - before, 8U);
}

TEST_F(EmulatedSweep, ABatchOfHerdsHeedsARequestToStop) {
  // Without a dog these would never end.
  const Config endless = Config(herds_).set("dogs.count", "0").set("steps", "1e9");
  device().ms_per_barrier = 1;
  device().after_each_kernel = [&] { heard_.stop = device().launches > 10; };
  const SweepSummary summary = sweep_on("cuda", endless);
  EXPECT_FALSE(summary.complete);
  EXPECT_EQ(summary.failed_runs, 0U);
}

}  // namespace
}  // namespace kelpie::detail
