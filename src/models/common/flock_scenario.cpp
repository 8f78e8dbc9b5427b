#include "models/common/flock_scenario.hpp"

#include <fmt/format.h>

#include "config/settings.hpp"
#include "kernels/common/step/population.hpp"
#include "kernels/cpu/step/flock_engine.hpp"
#include "kernels/cuda/backend.hpp"

namespace kelpie::detail {
namespace {

Space space_of(const Config& config) {
  Space space;
  space.dimensions = static_cast<int>(config.integer("space.dimensions"));
  const std::string boundary = config.word("space.boundary");
  if (boundary != "periodic")
    space.boundary = boundary == "open" ? Boundary::open : Boundary::fence;
  const std::vector<double> size = config.per_axis("space.size");
  for (int d = 0; d < space.dimensions; ++d) space.size[d] = static_cast<float>(size[d]);
  return space;
}

void wrap(float* position, const Space& space) {
  for (int d = 0; space.periodic() && d < space.dimensions; ++d)
    position[d] = wrapped(position[d], space.size[d]);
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

FlockScenario::FlockScenario(const Config& config, std::size_t outsiders)
    : Scenario(config, space_of(config), outsiders),
      gaussian_(config.word("agents.placement") == "gaussian"),
      spread_(gaussian_ ? real("agents.spread") : 0),
      velocity_spread_(
          config.settings().has("agents.velocity_spread") ? real("agents.velocity_spread") : 0) {}

FlockSetup FlockScenario::outline() const {
  FlockSetup outline = {rule(), space(), noise_seed(), counts(), fields().outline()};
  if (outline.rule.uses.births) outline.most_agents = config().integer("population.limit");
  outline.images = image_columns();
  outline.property_names = property_names();
  return outline;
}

FlockSetup FlockScenario::setup() const {
  FlockSetup whole = outline();
  whole.fields = fields().setup();
  return whole;
}

std::unique_ptr<Engine> FlockScenario::cpu_engine(const CpuOptions& options) const {
  const FlockSetup whole = setup();
  // Reading the agents takes two more copies of them.
  const double each = cpu_agent_bytes(whole) + 8.0 * (2 * space().dimensions + whole.properties());
  return with_population(whole, make_cpu_flock(whole, options), options.memory / each);
}

std::unique_ptr<Engine> FlockScenario::cuda_engine() const {
  const FlockSetup whole = setup();
  return with_population(whole, make_cuda_flock(whole));
}

double FlockScenario::engine_bytes() const { return cpu_flock_bytes(outline()); }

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
  return Scenario::cuda_kernels() + (folds ? " folded" : "");
}

void FlockScenario::draw_position(std::size_t id, std::uint64_t attempt, float* position) const {
  const Draw<float> where(seed(), id, attempt, kStartPosition);
  const auto offset = gaussian_ ? spread_ * where.normal<3>() : Vec<float, 3>{};
  for (int d = 0; d < space().dimensions; ++d) {
    position[d] = gaussian_ ? offset[d] : (where.uniform(d) - 0.5F) * space().size[d];
  }
  wrap(position, space());
}

void FlockScenario::place(std::size_t id, float* position, float* velocity) const {
  draw_position(id, 0, position);
  // The limit matters only for an agent whose position comes from a file anyway.
  for (std::uint64_t attempt = 1; attempt < 10000 && !obstruction(position).empty(); ++attempt)
    draw_position(id, attempt, position);
  const auto speed = velocity_spread_ * Draw<float>(seed(), id, 0, kStartVelocity).normal<3>();
  for (int d = 0; d < space().dimensions; ++d) velocity[d] = speed[d] + 0.0F;
}

void FlockScenario::admit(std::size_t id, float* position, float* /*velocity*/) const {
  wrap(position, space());
  const std::string in = obstruction(position);
  if (!in.empty()) throw InputError(fmt::format("agent {} starts {}", id, in));
}

std::string FlockScenario::obstruction(const float* position) const {
  return fields().in_wall(position) ? "in a wall, or outside the box" : "";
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
  const char* key = found.starts_with("below") ? "space.ground" : "obstacles.spheres";
  config().refuse(
      found.starts_with("in a wall") ? "agents.placement" : key,
      fmt::format("nearly all the starting region is {}; move one or the other", found));
}

}  // namespace kelpie::detail
