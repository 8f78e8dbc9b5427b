// A flock split over ranks, which here are threads, so that the CUDA engine takes part too. The
// command-line tests do the same under MPI.
#include "ranks/split_flock.hpp"
#include "run/engine/backend.hpp"
#include "support/backends.hpp"
#include "support/poll_model.hpp"
#include "support/thread_ranks.hpp"

namespace kelpie::detail {
namespace {

State split_over(int size, const Config& config, const Hardware& hardware) {
  const auto scenario = make_scenario(config);
  const Backend backend = choose_backend(hardware, *scenario);
  const std::vector<State> portions = on_ranks(size, [&](const Ranks& ranks) {
    const auto engine = make_engine(*scenario, {backend.kind, {1, backend.cpu.simd}, ""}, ranks);
    engine->load(scenario->start({1, ranks}));
    engine->advance(config.integer("steps"));
    State portion;
    engine->read(portion);
    return portion;
  });
  State whole = portions[0];
  for (int rank = 1; rank < size; ++rank) {
    whole.position.insert(whole.position.end(), portions[rank].position.begin(),
                          portions[rank].position.end());
    whole.velocity.insert(whole.velocity.end(), portions[rank].velocity.begin(),
                          portions[rank].velocity.end());
    for (std::size_t k = 0; k < whole.properties.size(); ++k) {
      const std::vector<float>& more = portions[rank].properties[k];
      whole.properties[k].insert(whole.properties[k].end(), more.begin(), more.end());
    }
  }
  return whole;
}

KELPIE_ON_EACH_BACKEND(Split);

TEST_P(Split, AnyNumberOfRanksGivesTheSameBits) {
  const std::vector<std::vector<std::string>> cases = {
      {"predators.count=30"},
      {"space.size=[8, 60, 3]", "wind.uniform=[0, 9, 0]", "boids.dt=0.5"},
      {"space.boundary=open", "predators.count=4", "wind.uniform=[0, 0, 9]", "boids.dt=0.5"},
      {"space.dimensions=2", "space.size=40", "agents.velocity_spread=300"},
      {"space.size=3", "agents.count=40"},
      {"agents.count=2", "predators.count=1"},
      {"agents.count=0", "steps=11"},
      {"model=school", "space.boundary=fence", "leaders.share=0.5"},
  };
  for (const auto& overrides : cases) {
    const Config config =
        Config::parse("steps = 24\nagents.count = 500\nspace.size = 20", overrides);
    const State expected = final_state(config);
    for (const int size : {2, 3, 5}) {
      EXPECT_TRUE(same_bits(split_over(size, config, hardware()), expected)) << size << " ranks:\n"
                                                                             << config.to_toml();
    }
  }
}

TEST_P(Split, PropertiesSpeciesSumsAndTheNearestCrossRanks) {
  for (const Config& config :
       {poll_config({"steps=12", "space.size=[9, 9, 40]"}), poll_config({"agents.count=0"}),
        poll_config({"agents.count=17000", "space.size=200", "space.dimensions=2", "steps=2"}),
        Config::parse("steps = 3\nspace.size = 9\nboids = { nearest = 3, view_radius = 4 }")}) {
    EXPECT_TRUE(same_bits(split_over(3, config, hardware()), final_state(config)))
        << config.to_toml();
  }
}

}  // namespace
}  // namespace kelpie::detail
