// A rule in C++ with a start, an ending, bests and totals of totals.
#include "base/counts.hpp"
#include "support/backends.hpp"
#include "support/roundup_model.hpp"

namespace kelpie::detail {
namespace {

KELPIE_ON_EACH_BACKEND(WholeModel);

TEST_P(WholeModel, BestsAndTotalsAreThoseOfAPlainLoop) {
  // The larger flock is scanned in parts.
  for (const int sheep : {40, 2500}) {
    const Config config = roundup_config({"agents.count=" + std::to_string(sheep)});
    Simulation run(config, hardware());
    const State before = run.state();
    run.advance(1);
    Point centre;
    for (int i = 0; i < sheep; ++i) centre += 1.0 / sheep * position_of(before, i);
    const auto from = [&](Point point, int i) { return norm(position_of(before, i) - point); };
    int stray = 0;
    double squares = 0;
    for (int i = 0; i < sheep; ++i) {
      stray = from(centre, i) > from(centre, stray) ? i : stray;
      squares += from(centre, i) * from(centre, i);
    }
    const Point there = position_of(before, stray);
    int next = stray == 0 ? 1 : 0;
    for (int i = 0; i < sheep; ++i)
      next = i != stray && from(there, i) < from(there, next) ? i : next;
    const State after = run.state();
    for (int dog = sheep; dog < sheep + 3; ++dog) {
      EXPECT_EQ(after.properties[Roundup::kStray][dog], stray);
      EXPECT_EQ(after.properties[Roundup::kFriend][dog], next);
      EXPECT_NEAR(after.properties[Roundup::kSpread][dog], squares, 1e-5 * squares);
    }
    expect_same_bits(config);
  }
}

TEST_P(WholeModel, ItEndsInTheStepInWhichAnyAgentFinishes) {
  for (const float y : {1.0F, -1.0F}) {
    Simulation run(roundup_config({"agents.count=2", "roundup.line=10.1"}), hardware());
    State state = run.state();
    state.position[0] = 0;
    state.position[1] = y;
    run.set_state(state);
    run.advance(1000);
    EXPECT_EQ(run.steps_taken(), 41U);
    EXPECT_EQ(run.state().position[0], 10.25F);
    EXPECT_EQ(run.succeeded(), y > 0);

    Simulation resumed(roundup_config({"agents.count=2"}), hardware());
    resumed.set_state(run.state());
    resumed.advance(5);
    EXPECT_TRUE(resumed.finished());
    EXPECT_EQ(resumed.state(), run.state());
  }
}

TEST_P(WholeModel, TheStartKeepsOutOfObstaclesAndMovesStopAtFences) {
  const Config config =
      roundup_config({"agents.count=300", "roundup.speed=100", "obstacles.spheres=[[-5, 40, 30]]",
                      "obstacles.fences=[[3, -1e3, 3, 1e3]]"});
  Simulation run(config, hardware());
  for (const State start = run.state(); const int i : {0, 99, 299}) {
    EXPECT_LE(position_of(start, i)[0], 0);
    EXPECT_GE(position_of(start, i)[0], -10);
  }
  for (std::size_t i = 0; i < 300; ++i)
    EXPECT_GE(norm(position_of(run.state(), i) - Point{-5, 40}), 30);
  run.advance(2);
  const State end = run.state();
  for (std::size_t i = 0; i < 300; ++i) {
    EXPECT_NEAR(end.position[2 * i], 2.9, 0.01);
    EXPECT_LT(end.position[2 * i], 2.9);
    EXPECT_NEAR(end.properties[Roundup::kGap][i], 0.005, 0.005);
  }
  expect_same_bits(config);
}

TEST_P(WholeModel, BuiltInModelsMeetFencesAndMixedBoundaries) {
  const std::string pen = "obstacles.fences=[[-4, -4, 4, -4, 4, 4, -4, 3, -4, -4], [5, -7, 7, 2]]";
  const std::vector<std::vector<std::string>> cases = {
      {pen, "obstacles.spheres=[[0, 0, 1, 2]]", "boids.dt=0.6", "predators.count=5"},
      {pen, "space.dimensions=2", "agents.velocity_spread=40", "boids.dt=1"},
      {pen, "model=school", "space.boundary=[periodic, fence, open]", "school.speed=9"},
      {pen, "model=herders", "herders.dt=0.05"},
      {"model=ants", "obstacles.spheres=[[2, 0, 1]]"},
      {"space.boundary=[open, periodic, periodic]", "boids.dt=0.5", "boids.nearest=3",
       "boids.view_radius=9"},
      {"space.boundary=[fence, open, periodic]", "boids.dt=0.5", "agents.placement=lattice"},
  };
  for (const auto& overrides : cases) {
    const Config config =
        Config::parse("steps = 5\nagents.count = 200\nspace.size = 12", overrides);
    expect_valid(config);
    expect_same_bits(config);
  }
}

}  // namespace
}  // namespace kelpie::detail
