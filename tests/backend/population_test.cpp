// Births, deaths and fields, in examples/pasture, against a plain version of its step.
#include <map>

#include "base/counts.hpp"
#include "base/point.hpp"
#include "pasture/model.hpp"
#include "run/engine/backend.hpp"
#include "support/backends.hpp"
#include "support/errors.hpp"

namespace kelpie::detail {
namespace {

Config pasture(const std::vector<std::string>& overrides) {
  [[maybe_unused]] static const bool added = (add_pasture(), true);
  return Config::parse(R"(model = "pasture"
    steps = 25
    space = { dimensions = 2, size = 20 }
    agents.count = 150
    sheep.birth_chance = 0.2
    wolves = { count = 20, birth_chance = 0.2 }
    fields.grazed.diffusion = 0.3)",
                       overrides);
}

class PlainPasture {
 public:
  explicit PlainPasture(const Config& config)
      : config_(config),
        scenario_(make_scenario(config)),
        walls_(scenario_->fields().walls()),
        next_id_(scenario_->agents()) {}

  struct Animal {
    int species;
    double energy;
    std::size_t parent;  ///< Itself, unless it is newborn.
  };

  void step(const State& before) {
    animals.clear();
    grazed.assign(before.fields[0].begin(), before.fields[0].end());
    std::map<std::size_t, Animal> children;
    for (std::size_t i = 0; i < before.agents(); ++i) {
      const bool wolf = i >= before.flock;
      const std::string kind = wolf ? "wolves" : "sheep";
      const int met = others_met(before, i);
      const std::optional<std::size_t> cell = cell_of(before, i);
      const double food = wolf ? met : std::max(1.0 - (cell ? before.fields[0][*cell] : 0), 0.0);
      if (!wolf && cell && walls_[*cell] == 0) grazed[*cell] += food;
      Animal animal = {wolf ? 1 : 0,
                       before.properties[0][i] - 1 + config_.number(kind + ".gain") * food,
                       before.id[i]};
      if (animal.energy <= 0) continue;
      if (Draw<float>(1, before.id[i], before.step, 1).uniform(0) <
          config_.number(kind + ".birth_chance")) {
        animal.energy /= 2;
        children[before.id[i]] = animal;
      }
      if (wolf || met == 0) animals[before.id[i]] = animal;
    }
    for (const auto& child : children) animals[next_id_++] = child.second;
    spread();
  }

  std::map<std::size_t, Animal> animals;
  std::vector<double> grazed;

 private:
  [[nodiscard]] const Space& space() const { return scenario_->space(); }
  [[nodiscard]] const int* cells() const { return scenario_->fields().grid().cells; }

  [[nodiscard]] int others_met(const State& state, std::size_t i) const {
    int met = 0;
    const double bite = config_.number("wolves.bite");
    for (std::size_t j = 0; j < state.agents(); ++j) {
      Point r = position_of(state, j) - position_of(state, i);
      for (int d = 0; d < 3; ++d) {
        if (space().wraps(d)) r[d] = std::remainder(r[d], space().size[d]);
      }
      met += (i < state.flock) != (j < state.flock) && norm(r) <= bite ? 1 : 0;
    }
    return met;
  }

  [[nodiscard]] std::optional<std::size_t> cell_of(Point at) const {
    std::size_t cell = 0;
    for (int d = space().dimensions - 1; d >= 0; --d) {
      const int index = static_cast<int>(std::floor(at[d]));
      if (!space().wraps(d) && (index < 0 || index >= cells()[d])) return std::nullopt;
      cell = cell * cells()[d] + (index + cells()[d]) % cells()[d];
    }
    return cell;
  }

  [[nodiscard]] std::optional<std::size_t> cell_of(const State& state, std::size_t i) const {
    Point at = position_of(state, i);
    for (int d = 0; d < 3; ++d) at[d] = (at[d] / space().size[d] + 0.5) * cells()[d];
    return cell_of(at);
  }

  void spread() {
    const int around = space().dimensions == 2 ? 9 : 27;
    const double share = config_.number("fields.grazed.diffusion") / (around - 1);
    const std::vector<double> before = grazed;
    for (int from = 0; from < std::ssize(before); ++from) {
      for (int k = 0; k < around; ++k) {
        Point at;
        for (int d = 0, cell = from, way = k; d < 3; cell /= cells()[d++], way /= 3)
          at[d] = cell % cells()[d] + way % 3 - 1;
        const std::optional<std::size_t> to = cell_of(at);
        if (!to || walls_[*to] != 0) continue;
        grazed[from] -= share * before[from];
        grazed[*to] += share * before[from];
      }
    }
    for (double& level : grazed) level *= 1 - config_.number("fields.grazed.evaporation");
  }

  Config config_;
  std::unique_ptr<Scenario> scenario_;
  std::vector<std::uint8_t> walls_;
  std::size_t next_id_;
};

void expect_same_animals(const State& state, const PlainPasture& plain) {
  ASSERT_EQ(state.agents(), plain.animals.size());
  std::map<std::size_t, std::size_t> rows;
  for (std::size_t row = 0; row < state.agents(); ++row) rows[state.id[row]] = row;
  for (const auto& [id, animal] : plain.animals) {
    ASSERT_TRUE(rows.contains(id)) << id;
    ASSERT_EQ(state.species_of(rows[id]), animal.species) << id;
    ASSERT_NEAR(state.properties[0][rows[id]], animal.energy, 1e-4) << id;
    if (!rows.contains(animal.parent)) continue;
    ASSERT_EQ(norm(position_of(state, rows[id]) - position_of(state, rows[animal.parent])), 0)
        << id;
  }
}

const std::vector<std::vector<std::string>> kPastures = {
    {},
    {"space.boundary=open", "fields.cells=[33, 7]", "walls.boxes=[[-3, -10, 1, 4]]"},
    {"space.dimensions=3", "space.size=[9, 7, 5]", "walls.corridors=[[-4, -3, -2, 4, 3, 2, 6]]"},
    {"space.dimensions=3", "space.size=8", "space.boundary=open", "fields.cells=[1, 2, 5]"},
    {"fields.cells=[2, 1]", "fields.grazed.diffusion=1"},
    {"fields.grazed.diffusion=0", "fields.grazed.evaporation=0"},
    {"agents.count=1", "wolves.count=0", "properties.energy=9", "sheep.birth_chance=0.5",
     "sheep.gain=90"},
};

KELPIE_ON_EACH_BACKEND(Population);

TEST_P(Population, BirthsDeathsAndFieldsMatchPlainLoops) {
  for (const auto& overrides : kPastures) {
    const Config config = pasture(overrides);
    SCOPED_TRACE(config.to_toml());
    Simulation simulation(config, hardware());
    PlainPasture plain(config);
    for (int step = 0; step < 12 && !HasFailure(); ++step) {
      plain.step(simulation.state());
      simulation.advance();
      const State after = simulation.state();
      expect_same_animals(after, plain);
      EXPECT_THAT(after.fields[0], testing::Pointwise(testing::FloatNear(1e-4F), plain.grazed));
    }
  }
}

TEST_P(Population, GivesTheSameBitsAndSurvivesARestart) {
  for (const auto& overrides : kPastures) expect_same_bits(pasture(overrides).set("steps", "15"));
  const Config config = pasture({"agents.count=900", "space.size=40"});
  Simulation simulation(config, hardware());
  simulation.advance(9);
  State saved = simulation.state();
  simulation.advance(3);
  simulation.set_state(saved);
  simulation.advance(16);
  EXPECT_TRUE(same_bits(simulation.state(), final_state(config)));
  saved.id[1] = saved.id[0];
  EXPECT_THAT(error_of<InputError>([&] { simulation.set_state(saved); }),
              testing::HasSubstr("must differ"));
}

TEST_P(Population, CanDieOut) {
  const State end = final_state(pasture({"sheep.gain=0", "wolves.gain=0"}), hardware());
  EXPECT_EQ(end.agents(), 0U);
  EXPECT_EQ(end.step, 25U);
}

TEST_P(Population, StopsAtItsLimit) {
  Simulation simulation(pasture({"wolves.count=0", "agents.count=10", "properties.energy=1e9",
                                 "sheep.birth_chance=1", "population.limit=640"}),
                        hardware());
  for (int attempt = 0; attempt < 2; ++attempt) {
    EXPECT_EQ(error_of<RunError>([&] { simulation.advance(20); }),
              "the population reached 1280 in step 7, and population.limit is 640");
  }
}

TEST_P(Population, PredatorsCatchBoids) {
  const Config config = Config::parse(
      "steps = 20\nagents.count = 300\nboids.noise = 0.1\npredators = { count = 9, catch_radius = "
      "1 }");
  expect_valid(config, 200);
  expect_same_bits(config);
  const State end = final_state(config, hardware());
  EXPECT_LT(end.flock, 290U);
  EXPECT_EQ(end.id.back(), 308U);
  EXPECT_EQ(end.id, final_state(config, {"reference"}).id);
  // A crowd is sorted in another way, which must also pass over the dead.
  expect_same_bits(Config(config).set("boids.nearest", "7").set("boids.view_radius", "1000"));
}

}  // namespace
}  // namespace kelpie::detail
