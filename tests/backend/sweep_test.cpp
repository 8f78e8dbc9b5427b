#include "sweep/sweep.hpp"

#include "support/backends.hpp"
#include "support/studies.hpp"
#include "support/temporary_folder.hpp"

namespace kelpie::detail {
namespace {

/// As bits, since an outcome may be NaN.
std::vector<std::vector<std::uint64_t>> results_of(const Config& config, const Hardware& hardware) {
  const TemporaryFolder folder;
  Monitor silent;
  const SweepSummary summary = sweep(config, {hardware, folder / "study.h5"}, {}, silent);
  EXPECT_EQ(summary.backend.name(), hardware.backend);
  EXPECT_EQ(summary.failed_runs, 0U);
  std::vector<std::vector<std::uint64_t>> results;
  for (const std::vector<double>& run : stored_results(folder / "study.h5", config)) {
    results.emplace_back();
    for (const double number : run) results.back().push_back(std::bit_cast<std::uint64_t>(number));
  }
  return results;
}

KELPIE_ON_EACH_BACKEND(Sweep);

TEST_P(Sweep, ABatchOfHerdsGivesTheSameStudy) {
  const Config config = Config::parse(R"(
    model = "shepherd"
    space.size = 30
    sweep.replicates = 2
    [sweep.axes]
    "agents.count" = [3, 40]
    "sheep.neighbours" = [2, 10, "all"]
    "dogs.strategy" = ["global", "local"]
    steps = [0, 150])");
  const auto results = results_of(config, hardware());
  EXPECT_EQ(results.size(), 40U);
  EXPECT_EQ(results, results_of(config, {"cpu", 1, "portable"}));
}

TEST_P(Sweep, AnyOtherModelGivesTheSameStudy) {
  for (const std::string model : {"boids", "school", "lattice"}) {
    const Config config =
        Config::parse("steps = 3\nagents.count = 50\nsweep.replicates = 3", {"model=" + model});
    EXPECT_EQ(results_of(config, hardware()), results_of(config, {"cpu", 1, "portable"}));
  }
}

}  // namespace
}  // namespace kelpie::detail
