// Neighbour sets against all pairs. Coordinates are multiples of 1/16, so that float arithmetic is
// exact and even the pairs exactly at the radius have one right answer.
#include <array>
#include <random>

#include "backend/census_rule.hpp"
#include "base/point.hpp"
#include "kernels/cpu/step/flock_engine.hpp"
#include "kernels/cuda/backend.hpp"
#include "run/engine/backend.hpp"
#include "support/backends.hpp"

namespace kelpie::detail {
namespace {

using Places = std::vector<std::array<float, 3>>;

Space periodic(float x, float y, float z) { return {3, Boundary::periodic, {x, y, z}}; }
const Space kOpen = {3, Boundary::open, {10, 10, 10}};

Places scattered(std::size_t count, const Space& space, std::mt19937& random) {
  Places places(count);
  for (auto& place : places) {
    for (int d = 0; d < space.dimensions; ++d) {
      const auto steps = static_cast<unsigned>(space.size[d] * 16);
      place[d] = static_cast<float>(random() % steps) / 16 - space.size[d] / 2;
    }
  }
  return places;
}

Census::Tally<float> tally_of_all_pairs(const State& state, const Space& space, const Reach& reach,
                                        std::size_t i) {
  Census::Tally<float> tally;
  for (std::size_t j = 0; j < (i < state.flock ? state.agents() : state.flock); ++j) {
    Point r = position_of(state, j) - position_of(state, i);
    for (int d = 0; d < state.dimensions; ++d) {
      if (!space.wraps(d)) continue;
      r[d] -= space.size[d] * std::nearbyint(r[d] / space.size[d]);
    }
    const double radius = i >= state.flock   ? reach.outsiders_see_flock
                          : j >= state.flock ? reach.flock_sees_outsiders
                                             : reach.flock_sees_flock;
    if (dot(r, r) > radius * radius) continue;
    ++tally.count;
    tally.checksum += Census::scrambled(static_cast<std::uint32_t>(j));
  }
  return tally;
}

/// Returns how many others each agent met, having checked who they were.
std::vector<int> census(const Hardware& hardware, const Space& space, const Reach& reach,
                        const Places& places, std::size_t outsiders = 0) {
  State before;
  shape(before, space.dimensions, places.size() - outsiders, outsiders);
  for (std::size_t i = 0; i < before.position.size(); ++i) {
    before.position[i] = places[i / space.dimensions][i % space.dimensions];
  }
  const FlockSetup setup = {compiled(Census{reach}), space, 0, {before.flock, outsiders}};
  const auto engine = hardware.backend == "cuda" ? make_cuda_flock(setup)
                                                 : make_cpu_flock(setup, cpu_options(hardware));
  State after;
  engine->load(before);
  engine->advance(1);
  engine->read(after);

  std::vector<int> met;
  for (std::size_t i = 0; i < places.size() && !testing::Test::HasFailure(); ++i) {
    const auto expected = tally_of_all_pairs(before, space, reach, i);
    EXPECT_EQ(velocity_of(after, i)[0], expected.count) << "agent " << i;
    EXPECT_EQ(velocity_of(after, i)[1], expected.checksum & 0xffffffU) << "agent " << i;
    met.push_back(static_cast<int>(velocity_of(after, i)[0]) - 1);
  }
  return met;
}

using Met = std::vector<int>;
KELPIE_ON_EACH_BACKEND(Neighbours);

TEST_P(Neighbours, NoAgents) { EXPECT_EQ(census(hardware(), kOpen, {1}, {}), Met{}); }

TEST_P(Neighbours, OneAgentDoesNotMeetItsOwnImage) {
  EXPECT_EQ(census(hardware(), periodic(1, 1, 1), {5}, {{0, 0, 0}}), Met{0});
}

TEST_P(Neighbours, TwoAgentsAtAndBeyondTheRadius) {
  EXPECT_EQ(census(hardware(), kOpen, {5}, {{0, 0, 0}, {0, 3, -4}}), (Met{1, 1}));
  EXPECT_EQ(census(hardware(), kOpen, {5}, {{0, 0, 0}, {0.0625, 3, -4}}), (Met{0, 0}));
}

TEST_P(Neighbours, AcrossAFaceAndACorner) {
  const Places places = {
      {-10, 0, 0}, {9.5, 0, 0}, {9.75, 9.75, 9.75}, {-9.75, -9.75, -9.75}, {0, 0, 0}};
  EXPECT_EQ(census(hardware(), periodic(20, 20, 20), {1}, places), (Met{1, 1, 1, 1, 0}));
}

TEST_P(Neighbours, ExactlyOppositeCountsOnce) {
  EXPECT_EQ(census(hardware(), periodic(4, 4, 4), {2}, {{-1, 0, 0}, {1, 0, 0}}), (Met{1, 1}));
}

TEST_P(Neighbours, AllAtOnePoint) {
  EXPECT_EQ(census(hardware(), periodic(9, 9, 9), {1}, Places(300, {1, 2, 3})), Met(300, 299));
}

TEST_P(Neighbours, ABoxThatIsNoMultipleOfTheRadius) {
  std::mt19937 random(1);
  const Space space = periodic(105, 105, 105);
  EXPECT_EQ(census(hardware(), space, {10}, scattered(2000, space, random)).size(), 2000U);
}

TEST_P(Neighbours, OneTwoOrThreeCellsAlongEachAxis) {
  std::mt19937 random(2);
  const std::array<float, 5> sizes = {1.5, 3, 4, 4.125, 6.5};
  for (std::size_t k = 0; k < 125; ++k) {
    const Space space = periodic(sizes[k % 5], sizes[k / 5 % 5], sizes[k / 25]);
    ASSERT_EQ(census(hardware(), space, {2}, scattered(40, space, random)).size(), 40U) << k;
  }
}

TEST_P(Neighbours, EveryoneInOneCell) {
  std::mt19937 random(3);
  Places places = scattered(700, periodic(1, 1, 1), random);
  for (auto& place : places) place = {place[0] + 1, place[1] + 4, place[2] + 4};
  EXPECT_EQ(census(hardware(), periodic(90, 90, 90), {8}, places), Met(700, 699));
}

TEST_P(Neighbours, StraysAMillionRadiiAwayAndFarther) {
  std::mt19937 random(4);
  Places places = scattered(600, kOpen, random);
  for (const float far : {1e6F, -1e6F, 1e12F, -3e18F}) {
    places.insert(places.end(), {{far, 0, 0}, {far, 0.5, 0}, {1, far, 1}, {far, far, far}});
  }
  const Met met = census(hardware(), kOpen, {1}, places);
  ASSERT_EQ(met.size(), places.size());
  EXPECT_EQ(Met(met.end() - 4, met.end()), (Met{1, 1, 0, 0}));
}

TEST_P(Neighbours, FlocksFarApartShareRowsAndBuckets) {
  std::mt19937 random(5);
  Places places = scattered(1500, kOpen, random);
  for (std::size_t i = 0; i < places.size(); ++i)
    places[i][i % 3] += 4096.0F * static_cast<float>(i % 5);
  EXPECT_EQ(census(hardware(), kOpen, {2}, places).size(), 1500U);
}

TEST_P(Neighbours, ATinyRadiusOrAnUnlimitedOne) {
  std::mt19937 random(6);
  const Places places = scattered(500, periodic(1, 1, 1), random);
  for (const Space& space : {kOpen, periodic(1, 1, 1), periodic(1e9, 1e9, 1e9)}) {
    EXPECT_THAT(census(hardware(), space, {1e-9F}, places), testing::Contains(1));
    EXPECT_EQ(census(hardware(), space, {kInfinity}, places), Met(500, 499));
  }
}

TEST_P(Neighbours, RandomSpacesRadiiAndSpecies) {
  for (unsigned seed = 0; seed < 200; ++seed) {
    std::mt19937 random(seed);
    const auto eighths = [&](unsigned most) { return static_cast<float>(1 + random() % most) / 8; };
    const auto either = [&](unsigned bit) {
      return (seed & bit) != 0 ? Boundary::open : Boundary::periodic;
    };
    const Space space = {2 + static_cast<int>(seed % 2),
                         seed < 150
                             ? Boundaries(seed % 3 == 0 ? Boundary::open : Boundary::periodic)
                             : Boundaries(either(2), either(4), either(8)),
                         {eighths(400), eighths(400), eighths(400)}};
    const Reach reach = {eighths(seed % 5 == 0 ? 4 : 60), eighths(100), eighths(160)};
    const Places places = scattered(random() % 500, space, random);
    const std::size_t outsiders = seed % 4 == 0 ? 0 : random() % (places.size() + 1);
    ASSERT_EQ(census(hardware(), space, reach, places, outsiders).size(), places.size())
        << "seed " << seed;
  }
}

}  // namespace
}  // namespace kelpie::detail
