// Phases, claims, delays and chosen neighbours, for a rule in C++.
#include "backend/relay_rule.hpp"
#include "kelpie/model.hpp"
#include "support/backends.hpp"

namespace kelpie {
namespace {

using testing::ElementsAre;

KELPIE_ON_EACH_BACKEND(Phases);

Config relay_config(const std::vector<std::string>& overrides) {
  const Parts parts = {
      .properties = {{"won"}, {"claimed"}, {"late"}, {"sides"}, {"near"}, {"wanted"}}};
  [[maybe_unused]] static const bool added =
      (add_model("relay", {}, parts, [](const Config&) { return Relay(); }), true);
  return Config::parse("model = 'relay'\nsteps = 20\nspace = { dimensions = 2, size = 40 }",
                       overrides);
}

TEST_P(Phases, AreAsWorkedByHand) {
  const Config config = relay_config({"agents.count=4", "space.boundary=open"});
  Simulation simulation(config, hardware());
  State state = simulation.state();
  // Agents 0, 1 and 2 all claim agent 3, which is inside their triangle and nearest to agent 1.
  state.position = {-4, 0, 2, 0, 0, 5, 0, 1};
  simulation.set_state(state);
  simulation.advance(1);
  state = simulation.state();
  EXPECT_THAT(state.position, ElementsAre(-4, 0, 2.125F, 0, 0, 5, 0, 1));
  EXPECT_THAT(state.properties[Relay::kWanted], ElementsAre(0, 0, 0, 1));
  EXPECT_THAT(state.properties[Relay::kSides], ElementsAre(3, 3, 3, 3));
  EXPECT_THAT(state.properties[Relay::kNear], ElementsAre(0, 0, 0, 1));

  Simulation other(config, hardware());
  other.set_state(state);
  for (const float late : {2.125F, 2.125F, 2.25F, 2.375F}) {
    other.advance(1);
    EXPECT_THAT(other.present().properties[Relay::kLate], ElementsAre(-4, late, 0, 0));
  }
  EXPECT_EQ(other.steps_taken(), 5);
  state.history.pop_back();
  EXPECT_THROW(other.set_state(state), InputError);
}

TEST_P(Phases, GiveTheSameBits) { expect_same_bits(relay_config({"agents.count=60"})); }

}  // namespace
}  // namespace kelpie
