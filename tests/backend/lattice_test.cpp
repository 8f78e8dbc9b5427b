#include <set>

#include "support/backends.hpp"

namespace kelpie {
namespace {

Config lattice_with(const std::vector<std::string>& overrides) {
  return Config::parse(
      "model = 'lattice'\nsteps = 8\nspace.size = [41, 70]\nagents.count = 300\nlattice.tourists = "
      "9",
      overrides);
}

std::size_t cells_taken(const State& state) {
  std::set<std::pair<float, float>> cells;
  for (std::size_t i = 0; i < state.agents(); ++i)
    cells.emplace(state.position[2 * i], state.position[2 * i + 1]);
  return cells.size();
}

KELPIE_ON_EACH_BACKEND(Lattice);

TEST_P(Lattice, MatchesTheReferenceAndGivesTheSameBits) {
  const std::vector<std::vector<std::string>> cases = {
      {},
      {"lattice.moves=moore", "lattice.rock_share=0.2", "lattice.rocks=[[3, 4], [10, 0, 12, 60]]"},
      {"lattice.window=1"},
      {"lattice.window=255", "lattice.moves=moore", "steps=2"},
      {"space.size=[1, 400]", "lattice.window=5"},
      {"agents.count=0"},
      {"space.size=[600, 140]", "agents.count=1500", "lattice.tourists=100", "steps=2"},
  };
  for (const auto& overrides : cases) {
    Config config = lattice_with(overrides);
    expect_valid(config);
    expect_same_bits(config);
    if (hardware().backend == "cpu") expect_valid(config.set("lattice.update", "sequential"));
  }
}

TEST_P(Lattice, TheLargestWindowFullOfSheepDoesNotOverflow) {
  const Config config =
      lattice_with({"space.size=256", "agents.count=65400", "lattice.window=255", "steps=1"});
  expect_valid(config, 100);
}

TEST_P(Lattice, NeverLosesOrDoublesAnAgentEvenWhenPackedFull) {
  for (const std::string update : {"parallel", "sequential"}) {
    if (update == "sequential" && hardware().backend == "cuda") continue;
    for (const std::size_t sheep : {300, 379, 380}) {
      Simulation simulation(
          lattice_with({"space.size=20", "lattice.tourists=20", "lattice.moves=moore",
                        "lattice.update=" + update, "agents.count=" + std::to_string(sheep)}),
          hardware());
      for (int step = 0; step < 30; ++step, simulation.advance()) {
        ASSERT_EQ(cells_taken(simulation.state()), sheep + 20);
        ASSERT_THAT(simulation.state().position,
                    testing::Each(testing::AllOf(testing::Ge(0), testing::Lt(20))));
      }
    }
  }
}

TEST_P(Lattice, AContestedCellGoesToEitherSheepEquallyOften) {
  Simulation simulation(lattice_with({"space.size=[3, 1]", "agents.count=2", "lattice.tourists=0",
                                      "lattice.attraction=100"}),
                        hardware());
  State state = simulation.state();
  state.position = {0, 0, 2, 0};
  int first_wins = 0;
  for (state.step = 0; state.step < 400; ++state.step) {
    simulation.set_state(state);
    simulation.advance();
    const State after = simulation.state();
    ASSERT_EQ(after.position[2] - after.position[0], 1);
    first_wins += static_cast<int>(after.position[0]);
  }
  EXPECT_NEAR(first_wins, 200, 35);
}

}  // namespace
}  // namespace kelpie
