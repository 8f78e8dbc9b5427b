// Properties, species, sums, the nearest and all pairs, against plain loops. Coordinates are
// multiples of 1/8 and tags are whole, so that each has one right answer, ties included.
#include <array>

#include "base/point.hpp"
#include "support/backends.hpp"
#include "support/errors.hpp"
#include "support/poll_model.hpp"
#include "support/temporary_folder.hpp"

namespace kelpie::detail {
namespace {

using Keys = std::vector<std::string>;
constexpr const char* kLongReach = "poll.reach=[[500, 3, 0], [30, 0, 1], [1.5, 40, 2]]";
constexpr const char* kAllPairs = "poll.reach=[[1e9, 1e9, 1e9], [1e9, 1e9, 0], [1e9, 1e9, 2]]";

std::array<double, 3> plain_poll(const Config& config, const State& state, std::size_t i) {
  const auto& reach = std::get<Table>(config.settings().at("poll.reach").value);
  const bool wraps = config.word("space.boundary") == "periodic";
  const std::vector<double> size = config.per_axis("space.size");
  const double least_tag = config.number("poll.least_tag");
  const int own = state.species_of(i);
  double tags = 0;
  double sums[2] = {};
  std::vector<std::pair<float, std::uint32_t>> candidates;
  for (std::uint32_t j = 0; j < state.agents(); ++j) {
    const int other = state.species_of(j);
    const double tag = state.properties[Poll::kTag][j];
    sums[0] += other == own ? position_of(state, j)[0] : 0;
    sums[1] += other == (own + 1) % 3 ? tag : 0;
    Point r = position_of(state, j) - position_of(state, i);
    for (int d = 0; wraps && d < state.dimensions; ++d) r[d] = std::remainder(r[d], size[d]);
    if (reach[own][other] == 0 || norm(r) > reach[own][other]) continue;
    tags += tag * (other + 1);
    if (j != i && other == (own == 2 ? 1 : 0) && tag >= least_tag)
      candidates.emplace_back(dot(r, r), j);
  }
  std::sort(candidates.begin(), candidates.end());
  candidates.resize(std::min<std::size_t>(candidates.size(), config.integer("poll.nearest")));
  std::uint32_t checksum = 0;
  for (const auto& nearest : candidates) checksum += Census::scrambled(nearest.second);
  return {tags, static_cast<double>(checksum & 0xffffffU), sums[0] + sums[1]};
}

/// `rearrange` may move agents, by multiples of 1/8.
void expect_plain_poll(const Hardware& hardware, const Keys& keys,
                       const std::function<void(State&)>& rearrange = {}) {
  const Config config = poll_config(keys);
  Simulation simulation(config, hardware);
  State before = simulation.state();
  for (float& x : before.position) x = std::floor(8 * x) / 8;
  for (float& tag : before.properties[Poll::kTag]) tag = std::floor(tag);
  if (rearrange) rearrange(before);
  simulation.set_state(before);
  simulation.advance();
  const State after = simulation.state();
  ASSERT_EQ(after.properties[Poll::kTag], before.properties[Poll::kTag]);
  for (std::size_t i = 0; i < before.agents(); ++i) {
    const std::array<double, 3> found = {after.properties[1][i], after.properties[2][i],
                                         after.properties[3][i]};
    ASSERT_EQ(found, plain_poll(config, before, i)) << "agent " << i << " of\n" << config.to_toml();
  }
}

const std::vector<Keys> kPolls = {
    {},
    {"space.dimensions=2", "space.boundary=open", "poll.least_tag=3"},
    {"cats.count=0"},
    {"agents.count=0", "dogs.count=1"},
    {kLongReach, "agents.count=900", "cats.count=500"},
    {kLongReach, "agents.count=900", "cats.count=500", "space.size=[90, 70, 2]",
     "poll.least_tag=6"},
    {kLongReach, "agents.count=700", "space.dimensions=2", "space.size=3", "poll.nearest=9"},
    {kLongReach, "agents.count=600", "poll.least_tag=8"},
    {kLongReach, "agents.count=1400", "space.boundary=open", "poll.nearest=32"},
    {kLongReach, "poll.nearest=40"},
    {"poll.reach=[[3.5, 0, 0], [7, 0, 0], [0, 0, 0]]", "agents.count=1500", "space.size=8",
     "poll.nearest=2"},
    {kAllPairs},
    {kAllPairs, "space.boundary=open", "space.dimensions=2", "agents.count=129"},
};

KELPIE_ON_EACH_BACKEND(EngineParts);

TEST_P(EngineParts, MatchPlainLoops) {
  for (const Keys& keys : kPolls) expect_plain_poll(hardware(), keys);
}

TEST_P(EngineParts, GiveTheSameBits) {
  for (Keys keys : kPolls) {
    keys.emplace_back("steps=2");
    expect_same_bits(poll_config(keys));
  }
  expect_same_bits(poll_config({kLongReach, "steps=18", "agents.count=300", "poll.nearest=1"}));
}

TEST_P(EngineParts, TheNearestInAClumpWithStraysAndAtOnePoint) {
  const Keys open = {kAllPairs, "space.boundary=open", "agents.count=800"};
  expect_plain_poll(hardware(), open, [](State& state) {
    for (std::size_t i = 0; i < state.position.size(); i += 37) state.position[i] *= 16;
  });
  expect_plain_poll(hardware(), open,
                    [](State& state) { std::ranges::fill(state.position, 2.5F); });
}

TEST_P(EngineParts, WideRowsSearchNarrowOnesAcrossEmptySpace) {
  expect_plain_poll(hardware(),
                    {"poll.reach=[[1e9, 0.125, 0], [0, 0.125, 0], [0, 0, 0]]",
                     "space.boundary=open", "space.size=1", "poll.nearest=0"},
                    [](State& state) { state.position[1] = state.position[2] = 1e6F; });
  expect_plain_poll(hardware(),
                    {"poll.reach=[[1e9, 1, 0], [0, 0.5, 0], [0, 0, 0]]", "poll.nearest=0"});
}

TEST_P(EngineParts, ASumKeepsSmallTermsBesideLargeOnes) {
  Simulation simulation(poll_config({"properties.tag=0", "poll.nearest=0", "space.boundary=open"}),
                        hardware());
  State state = simulation.state();
  for (std::size_t i = 0; i < state.flock; ++i) state.position[3 * i] = 0x1p-30F;
  state.position[0] = 1e12F;
  state.position[3] = -1e12F;
  simulation.set_state(state);
  simulation.advance();
  EXPECT_EQ(simulation.state().properties[Poll::kSum][0], 398 * 0x1p-30F);

  state.position[21] = 1e16F;
  simulation.set_state(state);
  EXPECT_EQ(error_of<RunError>([&] { simulation.advance(); }),
            "agent 7 turned non-finite in step 1, in its term of a total, which may be up to 1e15");
}

TEST(Properties, StartFromAConstantOrADistributionForEachSpecies) {
  const State state =
      Simulation(poll_config({"agents.count=20000", "properties.tag=Normal( 5, 2 )",
                              "properties.met=uniform(-1, 3)", "dogs.properties.tag=7"}),
                 {"cpu"})
          .state();
  double moments[2][2] = {};
  for (std::size_t i = 0; i < state.flock; ++i) {
    for (int k = 0; k < 4; ++k)
      moments[k / 2][k % 2] += std::pow(state.properties[k / 2][i], 1 + k % 2) / 20000;
  }
  EXPECT_NEAR(moments[0][0], 5, 0.05);
  EXPECT_NEAR(moments[0][1], 25 + 4, 0.5);
  EXPECT_NEAR(moments[1][0], 1, 0.03);
  EXPECT_NEAR(moments[1][1], 1 + 16.0 / 12, 0.06);
  EXPECT_NE(state.properties[0][state.flock], 7);
  EXPECT_EQ(state.properties[0].back(), 7);
  for (const std::string wrong : {"normal(1)", "uniform(2, 1)", "normal(0, -1)", "gamma(1, 2)",
                                  "normal(nan, 1)", "uniform(0,5, 1,5)"}) {
    EXPECT_THAT(error_of<InputError>([&] { poll_config({"properties.tag=" + wrong}); }),
                testing::HasSubstr("\"uniform(low, high)\" or \"normal(mean, deviation)\", not"));
  }
}

TEST(Properties, AFileGivesThemAndSpeciesByNameOrNumber) {
  const TemporaryFolder folder;
  const auto start = [&](const std::string& table, const std::string& outsiders = "[]") {
    return Simulation(
               poll_config({"space.dimensions=2", "cats.count=2", "dogs.count=1",
                            "properties.tag=9", "properties.met=4", "agents.outsiders=" + outsiders,
                            "agents.file=" + folder.write("a.csv", table).string()}),
               {"cpu"})
        .state();
  };
  const State named = start("x,y,species,Tag\n1,1,Dogs,5\n2,2,bird,6\n3,3,cats,7\n");
  EXPECT_EQ(named.properties[0], (std::vector<float>{6, 7, 9, 5}));
  EXPECT_EQ(named.properties[1], std::vector<float>(4, 4));
  EXPECT_EQ(named.by_species, (std::vector<std::size_t>{2, 1}));
  EXPECT_EQ(named.position.back(), 1);
  EXPECT_TRUE(start("x,y,species,tag\n1,1,2,5\n2,2,0,6\n3,3,1,7\n") == named);
  const std::string words = "x,y,species,tag\n1,1,collie,5\n2,2,bird,6\n3,3,tabby,7\n";
  EXPECT_THAT(error_of<InputError>([&] { start(words); }),
              testing::HasSubstr("set agents.outsiders"));
  EXPECT_TRUE(start(words, "tabby,collie") == named);
}

TEST(Properties, PartsMustMatchTheRuleAndHaveGoodNames) {
  const auto refusal = [](const Parts& parts) {
    return error_of<InputError>(
        [&] { add_model("wrong", {}, parts, [](const Config&) { return Poll{}; }); });
  };
  EXPECT_EQ(refusal({}), "the rule uses 4 properties, but its Parts name 0");
  EXPECT_EQ(refusal({{{"a"}, {"b"}, {"c"}, {"id"}}, {{"e"}, {"f"}}}), "the name id is taken");
  EXPECT_THAT(refusal({{{"a"}, {"b"}, {"c"}, {"d/e"}}, {{"e"}, {"f"}}}),
              testing::HasSubstr("lower-case"));
}

}  // namespace
}  // namespace kelpie::detail
