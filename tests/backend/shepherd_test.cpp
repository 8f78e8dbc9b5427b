#include "kernels/cuda/backend.hpp"
#include "models/shepherd/cpu/engine.hpp"
#include "models/shepherd/cuda/engine.hpp"
#include "models/shepherd/scenario.hpp"
#include "run/engine/backend.hpp"
#include "support/backends.hpp"

namespace kelpie::detail {
namespace {

Config herd(const std::vector<std::string>& overrides) {
  return Config::parse("model = 'shepherd'\nsteps = 40\nspace.size = 40\nsheep.dog_radius = 25",
                       overrides);
}

std::vector<Config> herds() {
  return {
      herd({}),
      herd({"agents.count=1", "dogs.count=2"}),
      herd({"agents.count=2", "sheep.neighbours=1", "dogs.count=0"}),
      herd({"agents.count=70", "sheep.neighbours=9", "dogs.count=3", "goal.test=all"}),
      herd({"agents.count=33", "sheep.neighbour_share=0.6", "sheep.speed=0.3",
            "sheep.repulsion_radius=1"}),
      herd({"agents.count=17", "sheep.neighbours=0"}),
      // Groups are delivered within these few steps.
      herd({"dogs.strategy=local", "dogs.nearest=8", "sheep.neighbours=5", "goal.radius=36",
            "dogs.count=2"}),
      herd({"dogs.strategy=local", "dogs.flock_size=attended", "dogs.blind_angle=300",
            "goal.radius=40", "goal.test=all"}),
      herd({"dogs.strategy=gather", "sheep.neighbours=5", "goal.radius=30", "goal.test=all"}),
      herd({"dogs.strategy=gather", "sheep.neighbours=5", "dogs.count=5", "agents.count=90"}),
      herd({"obstacles.cover=0.2", "dogs.count=2", "dogs.creep=0.2"}),
      // Some sheep are held in the pen within these few steps.
      herd({"dogs.strategy=navigate", "dogs.count=3", "goal.test=all", "goal.radius=27",
            "pen.gate=20", "pen.hold=0.95", "sheep.neighbours=6", "obstacles.spheres=[[30, 12, 5]]",
            "obstacles.fences=[[15, 45, 28, 33, 33, 33]]"}),
      herd({"dogs.strategy=cage", "dogs.count=30", "sheep.neighbours=5", "dogs.speed=9",
            "sheep.dog_radius=12", "goal.test=all"}),
      herd({"sheep.alignment=1.3", "sheep.neighbours=6", "dogs.count=2", "dogs.called=1",
            "dogs.call_x=25.3", "dogs.call_y=-4"}),
      herd({"sheep.alignment=uniform(0, 2)", "sheep.aligned_with=2", "sheep.ignores_dog=0.3",
            "sheep.speed=normal(1, 0.1)", "sheep.neighbour_share=uniform(0.1, 1)",
            "sheep.dog_radius=uniform(10, 30)"}),
      // Sheep that differ but do not align stay in lanes.
      herd({"sheep.ignores_dog=0.3", "sheep.speed=normal(1, 0.1)",
            "sheep.neighbour_share=uniform(0.05, 1)", "sheep.dog_radius=uniform(10, 30)",
            "sheep.repulsion_radius=uniform(1, 3)", "dogs.count=2"}),
  };
}

/// Steps a state over all pairs or on the grid, whichever the herd's size would choose.
State stepped(const Config& config, const Hardware& hardware, bool on_grid, State state) {
  herding::HerdSetup setup = ShepherdScenario(config).setup();
  setup.on_grid = on_grid;
  const auto engine = hardware.backend == "cuda" ? make_cuda_herd(setup)
                                                 : make_cpu_herd(setup, cpu_options(hardware));
  engine->load(state);
  engine->advance(config.integer("steps"));
  engine->read(state);
  return state;
}

State start_of(const Config& config) { return make_scenario(config)->start({}); }

KELPIE_ON_EACH_BACKEND(Shepherd);

TEST_P(Shepherd, MatchesTheReference) {
  for (const Config& config : herds()) expect_valid(config);
}

TEST_P(Shepherd, GivesTheSameBitsOverAllPairsAndOnTheGrid) {
  for (const Config& config : herds()) {
    expect_same_bits(config);
    EXPECT_TRUE(same_bits(stepped(config, hardware(), true, start_of(config)), final_state(config)))
        << config.to_toml();
  }
}

TEST_P(Shepherd, RemembersWhatTheReferenceDoes) {
  for (const Config& config : herds()) {
    Simulation simulation(config, hardware());
    Simulation reference(config, {"reference"});
    for (int step = 0; step < 30; ++step) {
      reference.set_state(simulation.state());
      reference.advance();
      simulation.advance();
      ASSERT_THAT(simulation.state().memory,
                  testing::Pointwise(testing::DoubleNear(0.02), reference.state().memory))
          << "step " << step << " of\n"
          << config.to_toml();
    }
  }
}

TEST_P(Shepherd, ALocalDogDeliversPartOfTheFlock) {
  const Config config = herds()[6].set("steps", "3");
  const auto outcomes = make_scenario(config)->outcomes(final_state(config, hardware()), {});
  ASSERT_EQ(outcomes[1].name, "delivered_share");
  EXPECT_GT(outcomes[1].value, 0.1);
  EXPECT_LT(outcomes[1].value, 0.9);
}

TEST_P(Shepherd, TiesAmongTheNearestGoToTheLowerId) {
  // Four sheep are 5 from the first, which feels only the pull to the two of them with the lowest
  // ids.
  const Config config = herd({"steps=1", "agents.count=5", "sheep.neighbours=2", "sheep.noise=0",
                              "sheep.fear=0", "sheep.dog_radius=99"});
  State state = start_of(config);
  state.position = {20, 20, 15, 20, 20, 25, 25, 20, 20, 15, 0, 0};
  for (const bool on_grid : {false, true}) {
    const State after = stepped(config, hardware(), on_grid, state);
    EXPECT_FLOAT_EQ(after.velocity[0], -std::sqrt(0.5F));
    EXPECT_FLOAT_EQ(after.velocity[1], std::sqrt(0.5F));
  }
}

TEST_P(Shepherd, OfSheepEquallyFarOutTheDogCollectsTheLowerId) {
  const Config config = herd(
      {"steps=2", "agents.count=4", "sheep.graze_chance=0", "sheep.dog_radius=1", "sheep.noise=0"});
  // Sheep 1 and 2 tie, and a GPU adds the part of 2 first.
  State state = start_of(config);
  state.position = {100, 105, 125, 100, 75, 100, 100, 95, 100, 50};
  EXPECT_GT(stepped(config, hardware(), true, state).velocity[8], 0.5);
}

TEST_P(Shepherd, AwkwardFlocksGiveTheSameBitsOnEveryPath) {
  const Config config =
      herd({"steps=2", "agents.count=530", "sheep.neighbours=7", "sheep.dog_radius=1e6"});
  State lattice = start_of(config);
  State heap = lattice;
  State strays = lattice;
  for (std::size_t i = 0; i < 2 * lattice.flock; ++i) {
    lattice.position[i] = static_cast<float>(i % 2 == 0 ? i / 2 % 23 : i / 2 / 23);
    heap.position[i] = i < 100 ? 30 : heap.position[i] / 40;
    if (i % 50 == 0) strays.position[i] *= 9000;
  }
  for (const State& state : {lattice, heap, strays}) {
    EXPECT_TRUE(same_bits(stepped(config, hardware(), false, state),
                          stepped(config, {"cpu", 1}, true, state)));
  }
}

// A vector's list holds 2,048 sheep from 64 rows, and a row is cut into stretches of 1,024.
TEST_P(Shepherd, FlocksThatOverflowTheListsGiveTheSameBitsOnManyThreads) {
  if (hardware().backend == "cuda") GTEST_SKIP() << "only the CPU keeps such lists";
  const Config config = herd({"steps=3", "agents.count=2300", "sheep.neighbours=7", "dogs.count=3",
                              "space.size=300", "sheep.dog_radius=200"});
  State heap = start_of(config);
  State line = heap;
  State file = heap;
  for (std::size_t i = 0; i < 2 * heap.flock; ++i) {
    heap.position[i] = 100 + heap.position[i] / 200;
    if (i % 2 == 1) line.position[i] = 100;
    if (i % 2 == 1) file.position[i] *= i < 40 ? 900 : 1;
  }
  for (const State& state : {heap, line, file}) {
    EXPECT_TRUE(same_bits(stepped(config, {"cpu", 1}, false, state),
                          stepped(config, hardware(), true, state)));
  }
}

TEST_P(Shepherd, AFlockTooBigForABlockRuns) {
  const Config config = herd({"steps=3", "agents.count=2500", "sheep.neighbours=70",
                              "space.size=300", "dogs.count=4", "sheep.dog_radius=90"});
  expect_valid(config);
  expect_same_bits(config);
}

TEST_P(Shepherd, StopsWhenTheFlockIsHome) {
  const Config config = herd({"steps=5000", "agents.count=10"});
  const State home = final_state(config, hardware());
  EXPECT_LT(home.step, 500U);
  EXPECT_TRUE(same_bits(stepped(config, hardware(), true, start_of(config)), home));
  EXPECT_TRUE(same_bits(stepped(config, hardware(), false, home), home));
}

}  // namespace
}  // namespace kelpie::detail
