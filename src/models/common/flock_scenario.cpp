#include "models/common/flock_scenario.hpp"

#include <fmt/format.h>

#include "base/checksum.hpp"
#include "config/settings.hpp"
#include "kernels/common/search/voronoi_lists.hpp"
#include "kernels/common/step/ending.hpp"
#include "kernels/common/step/population.hpp"
#include "kernels/cpu/step/flock_engine.hpp"
#include "kernels/cuda/backend.hpp"
#include "models/common/arrangement.hpp"
#include "models/common/common_keys.hpp"
#include "models/common/obstacles.hpp"
#include "reference/obstacles.hpp"

namespace kelpie::detail {
namespace {

void wrap(float* position, const Space& space) {
  for (int d = 0; d < space.dimensions; ++d) {
    if (space.wraps(d)) position[d] = wrapped(position[d], space.size[d]);
  }
}

/// The fewest that hold that many, spaced about the same on all axes.
std::array<std::size_t, 3> lattice_for(std::size_t agents, const Space& space) {
  std::array<std::size_t, 3> sites = {1, 1, 1};
  while (sites[0] * sites[1] * sites[2] < std::min<std::size_t>(agents, 1U << 31U)) {
    const auto spacing = [&](int d) { return space.size[d] / static_cast<double>(sites[d]); };
    int widest = 0;
    for (int d = 1; d < space.dimensions; ++d) widest = spacing(d) > spacing(widest) ? d : widest;
    ++sites[widest];
  }
  return sites;
}

std::vector<CompiledRule> rules_of(const Scenario& scenario) {
  if (!scenario.can(Capability::neighbour_rule)) return {};
  return {as_flock(scenario).rule(), as_flock(scenario).measuring_rule()};
}

}  // namespace

void compile_for(const Scenario& scenario, Simd simd) {
  for (const CompiledRule& rule : rules_of(scenario)) {
    if (rule.ready_cpu != nullptr) rule.ready_cpu(rule.parameters.get(), simd);
  }
}

void compile_for_cuda(const Scenario& scenario, bool required) {
  for (const CompiledRule& rule : rules_of(scenario)) {
    if (rule.ready_cuda != nullptr) rule.ready_cuda(rule.parameters.get(), required);
  }
}

FlockScenario::FlockScenario(const Config& config, std::size_t outsiders, Spheres spheres)
    : Scenario(config, space_of(config), outsiders),
      barriers_(barriers_of(config, space())),
      obstacles_(barriers_, space()),
      gaussian_(config.word("agents.placement") == "gaussian"),
      spread_(gaussian_ ? real("agents.spread") : 0),
      velocity_spread_(
          config.settings().has("agents.velocity_spread") ? real("agents.velocity_spread") : 0) {
  if (config.word("agents.placement") == "lattice") lattice_ = lattice_for(flock(), space());
  const bool has_fences = !barriers_.empty() && barriers_.back().fence > 0;
  obstacles_.stops_moves = has_fences || (!barriers_.empty() && spheres == Spheres::stop_moves);
  for (int d = 0; obstacles_.stops_moves && d < space().dimensions; ++d) {
    if (!space().wraps(d) ||
        obstacles_.all().high[d] - obstacles_.all().low[d] <= 5 * space().size[d])
      continue;
    config.refuse(has_fences ? "obstacles.fences" : "obstacles.spheres",
                  fmt::format("along {}, which wraps, the obstacles span over 5 lengths of the "
                              "box; the box is centred on the origin",
                              "xyz"[d]));
  }
}

State FlockScenario::start(const Workers& workers) const {
  State state =
      Arrangement::is_needed(*this) ? Arrangement(*this, workers).take() : Scenario::start(workers);
  if (rule().uses.finishes) state.memory.push_back(static_cast<double>(Ending::none));
  return state;
}

FlockSetup FlockScenario::starting_setup() const {
  FlockSetup whole = setup();
  whole.rule = starting_rule_;
  whole.rule.only_places = true;
  whole.rule.uses.births = whole.rule.uses.deaths = whole.rule.uses.finishes = false;
  whole.rule.uses.phases = 1;
  whole.rule.uses.claims = -1;
  whole.rule.lags.clear();
  whole.seed = mixed(seed() + kStartPosition);
  whole.images = 0;
  std::ranges::fill(whole.fields.spreading, Spreading());
  return whole;
}

std::unique_ptr<Reference> FlockScenario::starting_reference() const { return rule_reference(); }

std::unique_ptr<Reference> FlockScenario::reference() const {
  std::unique_ptr<Reference> whole = rule_reference();
  if (!obstacles_.stops_moves) return whole;
  whole->stop_at_walls = [all = ReferenceObstacles(config(), space()), jumps = rule().jumps](
                             Point from, Prediction& next) { all.keep_out({from}, next, jumps); };
  return whole;
}

std::vector<Measure> FlockScenario::outcomes(const State& state, const Workers& workers) const {
  std::vector<Measure> measures = observables(state, workers);
  if (!rule().uses.finishes) return measures;
  measures.insert(measures.begin(), {"success", ending_in(state) == Ending::success ? 1.0 : 0.0,
                                     Measure::Kind::flag});
  return measures;
}

FlockSetup FlockScenario::outline() const {
  FlockSetup outline = {rule(), space(), noise_seed(), counts(), fields().outline()};
  if (outline.rule.uses.births) outline.most_agents = config().integer("population.limit");
  outline.images = image_columns();
  outline.property_names = property_names();
  return outline;
}

FlockSetup FlockScenario::setup() const {
  FlockSetup whole = outline();
  if (whole.rule.uses.voronoi && space().dimensions != 2)
    config().refuse("space.dimensions", "must be 2 for Voronoi neighbours");
  if (whole.rule.uses.voronoi &&
      std::max(agents(), whole.rule.uses.births ? whole.most_agents : 0) >
          VoronoiLists::kMostAgents) {
    config().refuse(
        agents() > VoronoiLists::kMostAgents ? "agents.count" : "population.limit",
        fmt::format("the limit for Voronoi neighbours is {}", VoronoiLists::kMostAgents));
  }
  whole.fields = fields().setup();
  whole.obstacles = obstacles_;
  return whole;
}

std::unique_ptr<Engine> FlockScenario::cpu_engine(const CpuOptions& options) const {
  const FlockSetup whole = setup();
  // Reading the agents takes two more copies of them.
  const double each = cpu_agent_bytes(whole) + 8.0 * (2 * space().dimensions + whole.properties());
  return with_ending(whole.rule.uses,
                     with_population(whole, make_cpu_flock(whole, options), options.memory / each));
}

std::unique_ptr<Engine> FlockScenario::cuda_engine() const {
  const FlockSetup whole = setup();
  return with_ending(whole.rule.uses, with_population(whole, make_cuda_flock(whole)));
}

double FlockScenario::engine_bytes() const { return cpu_flock_bytes(outline()); }

double FlockScenario::history_bytes() const {
  return 4 * static_cast<double>(History::planes_for(rule().lags)) * static_cast<double>(agents());
}

double FlockScenario::device_bytes() const { return cuda_flock_bytes(outline()); }

std::vector<Measure> FlockScenario::observe(Snapshot& now) const {
  std::vector<Measure> measures = Scenario::observe(now);
  if (!population_changes()) return measures;
  const auto add = [&](const std::string& name, std::size_t count) {
    measures.push_back({name, static_cast<double>(count), Measure::Kind::count});
  };
  add("population", now.count(0));
  for (std::size_t s = 0; s < parts().species.size(); ++s)
    add(parts().species[s].name + "_population", now.count(s + 1));
  return measures;
}

void FlockScenario::crowd(State& state) const {
  // The trial's agents then have some tens of neighbours.
  const float half_width = (space().dimensions == 3 ? 2.5F : 5) * rule().reach[0][0];
  if (half_width == 0) return;
  const std::size_t axes = space().dimensions;
  for (std::size_t d = 0; d < axes; ++d) {
    float farthest = half_width;
    for (std::size_t i = d; i < state.position.size(); i += axes)
      farthest = std::max(farthest, std::abs(state.position[i]));
    for (std::size_t i = d; farthest > half_width && i < state.position.size(); i += axes)
      state.position[i] *= half_width / farthest;
  }
}

std::string FlockScenario::cuda_kernels() const {
  const SearchPlan plan(space(), rule().reach);
  const bool folds = std::ranges::any_of(plan.search[0], &Search::folds);
  return Scenario::cuda_kernels() + (folds || obstacles_.stops_moves ? " general" : "");
}

void FlockScenario::draw_position(std::size_t id, std::uint64_t attempt, float* position) const {
  if (lattice_[0] > 0 && attempt == 0 && id < flock()) {
    // The spare sites are spread out too.
    std::size_t site = id * (lattice_[0] * lattice_[1] * lattice_[2]) / flock();
    for (int d = 0; d < space().dimensions; site /= lattice_[d++]) {
      const double share =
          (static_cast<double>(site % lattice_[d]) + 0.5) / static_cast<double>(lattice_[d]);
      position[d] = static_cast<float>((share - 0.5) * space().size[d]);
    }
    return;
  }
  const Draw<float> where(seed(), id, attempt, kStartPosition);
  const auto offset = gaussian_ ? spread_ * where.normal<3>() : Vec<float, 3>{};
  for (int d = 0; d < space().dimensions; ++d) {
    position[d] = gaussian_ ? offset[d] : (where.uniform(d) - 0.5F) * space().size[d];
  }
  wrap(position, space());
}

void FlockScenario::draw_free_position(std::size_t id, float* position) const {
  draw_position(id, 0, position);
  // The limit matters only for an agent whose position comes from a file anyway.
  for (std::uint64_t attempt = 1; attempt < 10000 && !obstruction(position).empty(); ++attempt)
    draw_position(id, attempt, position);
}

void FlockScenario::place(std::size_t id, float* position, float* velocity) const {
  draw_free_position(id, position);
  const auto speed = velocity_spread_ * Draw<float>(seed(), id, 0, kStartVelocity).normal<3>();
  for (int d = 0; d < space().dimensions; ++d) velocity[d] = speed[d] + 0.0F;
}

void FlockScenario::admit(std::size_t id, float* position, float* /*velocity*/) const {
  wrap(position, space());
  const std::string in = obstruction(position);
  if (!in.empty()) throw InputError(fmt::format("agent {} starts {}", id, in));
}

std::string FlockScenario::obstruction(const float* position) const {
  if (fields().in_wall(position)) return "in a wall, or outside the box";
  if (!obstacles_.stops_moves) return "";
  const NearestWall wall =
      nearest_wall(obstacles_.all(), point_at(position, space().dimensions), {.within = 0});
  if (!(wall.gap < 0)) return "";
  const std::uint32_t fence = barriers_[wall.index].fence;
  return fence > 0 ? fmt::format("inside fence {}", fence)
                   : fmt::format("inside obstacle {}", wall.index + 1);
}

void FlockScenario::require_room_for(std::size_t id) const {
  std::string found;
  int free = 0;
  for (std::uint64_t attempt = 0; attempt < 1000 && free < 10; ++attempt) {
    float position[3];
    draw_position(id, attempt, position);
    const std::string in = obstruction(position);
    free += in.empty() ? 1 : 0;
    if (!in.empty()) found = in;
  }
  if (free >= 10) return;
  const char* key = found.starts_with("below")          ? "space.ground"
                    : found.starts_with("inside fence") ? "obstacles.fences"
                                                        : "obstacles.spheres";
  config().refuse(
      found.starts_with("in a wall") ? "agents.placement" : key,
      fmt::format("nearly all the starting region is {}; move one or the other", found));
}

}  // namespace kelpie::detail
