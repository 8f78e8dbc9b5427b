#include "models/lattice/scenario.hpp"

#include <fmt/format.h>

#include <bit>

#include "config/settings.hpp"
#include "kernels/geometry/region.hpp"
#include "models/lattice/engines.hpp"
#include "models/lattice/reference.hpp"

namespace kelpie::detail {
namespace {

/// Where an agent is until start() has found it a cell.
constexpr float kUnplaced = -1;

Space lattice_of(const Config& config) {
  const std::vector<double> size = config.per_axis("space.size");
  if (size[0] != std::floor(size[0]) || size[1] != std::floor(size[1]))
    config.refuse("space.size", "must be a whole number of cells");
  return {2, Boundary::fence, {static_cast<float>(size[0]), static_cast<float>(size[1]), 1}};
}

}  // namespace

std::vector<unsigned char> rocks_of(const Config& config) {
  const Space space = lattice_of(config);
  const auto width = static_cast<std::size_t>(space.size[0]);
  std::vector<unsigned char> cells(width * static_cast<std::size_t>(space.size[1]));
  const double share = config.number("lattice.rock_share");
  const std::uint64_t seed = config.integer("seed");
  for (std::size_t cell = 0; share > 0 && cell < cells.size(); ++cell) {
    if (Draw<float>(seed, cell, 0, kTerrain).uniform(0) < share) cells[cell] = lattice::kRock;
  }
  int number = 0;
  for (std::vector<double> rock : std::get<Table>(config.settings().at("lattice.rocks").value)) {
    ++number;
    if (rock.size() == 2) rock = {rock[0], rock[1], rock[0], rock[1]};
    const bool whole =
        std::all_of(rock.begin(), rock.end(), [](double x) { return x == std::floor(x); });
    if (rock.size() != 4 || !whole || rock[0] > rock[2] || rock[1] > rock[3] ||
        rock[2] >= space.size[0] || rock[3] >= space.size[1]) {
      config.refuse("lattice.rocks",
                    fmt::format("rock {} must be [x, y], or [x0, y0, x1, y1] from the lower corner "
                                "to the upper, in cells of the lattice",
                                number));
    }
    const auto at = [&](int k) { return static_cast<std::size_t>(rock[k]); };
    for_each_cell({at(0), at(1), 0}, {at(2), at(3), 0}, {static_cast<int>(width), 1, 1},
                  [&](std::size_t cell) { cells[cell] = lattice::kRock; });
  }
  return cells;
}

LatticeScenario::LatticeScenario(const Config& config)
    : Scenario(config, lattice_of(config), config.integer("lattice.tourists")), shape_() {
  const auto window = static_cast<int>(config.integer("lattice.window"));
  if (window % 2 == 0) {
    config.refuse(
        "lattice.window",
        fmt::format("must be odd, so that it has a middle; try {} or {}", window - 1, window + 1));
  }
  shape_.rules = {noise_seed(),
                  static_cast<int>(space().size[0]),
                  static_cast<int>(space().size[1]),
                  window / 2,
                  config.word("lattice.moves") == "moore" ? 9 : 5,
                  static_cast<int>(config.integer("lattice.panic_distance")),
                  real("lattice.attraction"),
                  real("lattice.fear"),
                  real("lattice.curiosity")};
  shape_.square_shift = static_cast<int>(std::bit_width(static_cast<unsigned>(window)));
  std::size_t free = shape_.cell_count();
  if (config.settings().given("lattice.rocks") || config.number("lattice.rock_share") > 0) {
    const std::vector<unsigned char> rocks = rocks_of(config);
    free = std::count(rocks.begin(), rocks.end(), lattice::kEmpty);
  }
  if (agents() > free) {
    config.refuse("agents.count",
                  fmt::format("{} sheep and {} tourists do not fit on {} free cells", flock(),
                              outsiders(), free));
  }
  shape_.sheep = flock();
  shape_.agents = agents();
}

void LatticeScenario::place(std::size_t /*id*/, float* position, float* velocity) const {
  position[0] = position[1] = kUnplaced;
  velocity[0] = velocity[1] = 0;
}

void LatticeScenario::admit_all(State& state, std::size_t /*first*/) const {
  std::vector<unsigned char> cells = rocks_of(config());
  for (std::size_t id = 0; id < state.position.size() / 2; ++id) {
    const float x = state.position[2 * id];
    const float y = state.position[2 * id + 1];
    const auto refuse = [&](const char* cause) {
      throw InputError(fmt::format("agent {} at ({}, {}) {}", id, x, y, cause));
    };
    if (x != std::floor(x) || y != std::floor(y))
      refuse("is not on a cell; positions are whole numbers");
    if (x < 0 || y < 0 || x >= space().size[0] || y >= space().size[1])
      refuse("is off the lattice");
    unsigned char& cell = cells[shape_.rules.cell(static_cast<int>(x), static_cast<int>(y))];
    if (cell != lattice::kEmpty)
      refuse(cell == lattice::kRock ? "starts inside a rock" : "shares its cell with another");
    cell = lattice::kSheep;
    // A velocity is the last move, and nothing else can be.
    for (float* v : {&state.velocity[2 * id], &state.velocity[2 * id + 1]})
      *v = std::abs(*v) == 1 ? *v : 0;
  }
}

State LatticeScenario::start(const Workers& workers) const {
  State state = Scenario::start(workers);
  std::vector<unsigned char> cells = rocks_of(config());
  for (std::size_t id = 0; id < agents(); ++id) {
    float* position = &state.position[2 * id];
    // Drawing again until a cell is free takes N log N draws even for a full lattice.
    for (std::uint64_t attempt = 0; position[0] == kUnplaced; ++attempt) {
      const Draw<float> draw(seed(), id, attempt, kStartPosition);
      const std::size_t cell = (std::uint64_t{draw.word[0]} << 32U | draw.word[1]) % cells.size();
      if (cells[cell] != lattice::kEmpty) continue;
      const std::size_t row = cell / shape_.rules.width;
      position[0] = static_cast<float>(cell % shape_.rules.width);
      position[1] = static_cast<float>(row);
    }
    cells[shape_.rules.cell(static_cast<int>(position[0]), static_cast<int>(position[1]))] =
        lattice::kSheep;
  }
  return state;
}

std::unique_ptr<Engine> LatticeScenario::cpu_engine(const CpuOptions& options) const {
  return make_cpu_lattice({shape_, sequential(), rocks_of(config())}, options);
}

std::unique_ptr<Engine> LatticeScenario::cuda_engine() const {
  return make_cuda_lattice({shape_, false, rocks_of(config())});
}

std::unique_ptr<Reference> LatticeScenario::reference() const {
  return make_lattice_reference(config_for_steps(), rocks_of(config()));
}

std::string LatticeScenario::why_not_cuda() const {
  return sequential() ? "a sequential lattice runs on the CPU only; lattice.update = \"parallel\" "
                        "runs anywhere"
                      : "";
}

double LatticeScenario::engine_bytes() const {
  return static_cast<double>(3 * shape_.cell_count() + 4 * shape_.lists() + 44 * agents());
}

double LatticeScenario::device_bytes() const {
  return engine_bytes() + static_cast<double>(7 * shape_.cell_count());
}

std::vector<Measure> LatticeScenario::observe(Snapshot& now) const {
  const lattice::Rules& rules = shape_.rules;
  const State* state = now.state();
  const std::size_t sheep = now.count(0);
  double adjacent = state == nullptr ? now.agents().own.at(0) : 0;
  std::vector<bool> met(state != nullptr && sheep > 0 ? shape_.cell_count() : 0);
  for (std::size_t id = 0; state != nullptr && id < sheep; ++id) {
    const auto x = static_cast<int>(state->position[2 * id]);
    const auto y = static_cast<int>(state->position[2 * id + 1]);
    adjacent += 2 * adjacent_sheep(rules, x, y, [&](std::size_t cell) { return bool{met[cell]}; });
    met[rules.cell(x, y)] = true;
  }
  std::vector<Measure> measures = Scenario::observe(now);
  measures.insert(measures.begin(), {"adjacent_sheep", now.per_agent(0, adjacent)});
  return measures;
}

}  // namespace kelpie::detail
