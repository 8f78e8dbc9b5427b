// Boids with wind, predators, gravity, obstacles and a limit on their neighbours.
#include "support/backends.hpp"

namespace kelpie {
namespace {

std::vector<Config> surroundings() {
  const std::vector<std::vector<std::string>> cases = {
      {"wind.strength=0.3", "wind.centre=[1, 2, 0]", "wind.radius=4",
       "wind.uniform=[0.02, 0, 0.01]"},
      {"predators.count=40", "predators.acceleration=2", "predators.max_speed=3",
       "boids.view=cone"},
      {"predators.count=9", "space.boundary=fence", "space.dimensions=2", "boids.view=receding",
       "space.size=30"},
      {"predators.count=5", "boids.view_radius=0.3", "space.size=[7, 20, 9]"},
      {"space.boundary=open", "space.ground=-3", "boids.gravity=2",
       "obstacles.spheres=[[0, 0, -3, 2]]", "obstacles.strength=0.1", "predators.count=3"},
      {"obstacles.spheres=[[6, 6, 6, 3], [0, 1, 0, 2], [1, 2, 0, 2]]", "obstacles.strength=0",
       "boids.dt=0.6"},
      {"boids.nearest=1"},
      {"boids.nearest=7", "boids.view=cone", "boids.view_radius=3"},
      {"boids.nearest=20", "space.dimensions=2", "boids.thrust=0.01"},
  };
  std::vector<Config> configs;
  for (const auto& overrides : cases) {
    configs.push_back(Config::parse(
        "steps = 6\nagents.count = 450\nspace.size = 12\nboids.noise = 0.02", overrides));
  }
  return configs;
}

KELPIE_ON_EACH_BACKEND(Surroundings);

TEST_P(Surroundings, MatchTheReferenceAndGiveTheSameBits) {
  for (const Config& config : surroundings()) {
    expect_valid(config);
    expect_same_bits(config);
  }
}

TEST_P(Surroundings, PresetsMatchTheReference) {
  for (const char* preset : {"boids-wind", "boids-predator"})
    expect_valid(Config::load(preset, {"steps=15"}));
  expect_valid(Config::load("boids-gravity", {"steps=10", "agents.count=400"}));
}

TEST_P(Surroundings, TiesAmongTheNearestGoToTheLowerId) {
  // On a lattice nearly every distance is shared, and the reference's arithmetic is exact too.
  for (const std::string nearest : {"1", "3", "7", "8", "10", "14", "15", "23", "500"}) {
    const Config config = Config::parse(
        "space.dimensions = 2\nspace.size = 12\nagents.count = 150\nboids.view_radius = "
        "3.5\nboids.alignment = 1",
        {"boids.nearest=" + nearest});
    Simulation simulation(config, hardware());
    State state = simulation.state();
    for (std::size_t i = 0; i < state.position.size(); ++i) {
      const std::size_t cell = i / 2 * 37 % 144;
      state.position[i] = static_cast<float>(i % 2 == 0 ? cell % 12 : cell / 12) - 6;
    }
    Simulation reference(config, {"reference"});
    for (Simulation* each : {&simulation, &reference}) {
      each->set_state(state);
      each->advance();
    }
    EXPECT_THAT(simulation.state().velocity,
                testing::Pointwise(testing::FloatNear(1e-4), reference.state().velocity))
        << nearest;
  }
}

}  // namespace
}  // namespace kelpie
