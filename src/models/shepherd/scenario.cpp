#include "models/shepherd/scenario.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numbers>

#include "config/settings.hpp"
#include "models/shepherd/cpu/engine.hpp"
#include "models/shepherd/cuda/engine.hpp"
#include "models/shepherd/memory.hpp"
#include "models/shepherd/reference.hpp"
#include "models/shepherd/step.hpp"
#include "models/shepherd/traits.hpp"
#include "start/start_file.hpp"

namespace kelpie::detail {
namespace {

using Memory = herding::MemoryLayout;

Space field_of(const Config& config) {
  const float size = field_size_of(config);
  return {2, Boundary::open, {size, size, 1}};
}

/// How far out `sheep` sheep can be before the sum of their fixed-point positions overflows.
double farthest_allowed(const herding::Rules& rules, std::size_t sheep) {
  return std::min(1e9, 0x1p61 / rules.fixed_scale / static_cast<double>(sheep));
}

}  // namespace

bool run_herds_side_by_side(const std::vector<std::pair<const Scenario*, State*>>& batch,
                            const std::function<bool()>& should_stop) {
  std::vector<HerdRun> runs;
  for (const auto& [scenario, state] : batch) {
    runs.push_back({static_cast<const ShepherdScenario*>(scenario)->setup(),
                    static_cast<std::uint64_t>(scenario->config().integer("steps")), state});
  }
  return run_cuda_herds(runs, should_stop);
}

ShepherdScenario::ShepherdScenario(const Config& config)
    : Scenario(config, field_of(config), config.integer("dogs.count")),
      start_size_(config.word("sheep.start_size") == "auto" ? space().size[0] / 2
                                                            : real("sheep.start_size")),
      start_centre_(config.word("sheep.start_distance") == "auto"
                        ? 0.75F * space().size[0]
                        : real("sheep.start_distance") / std::numbers::sqrt2_v<float>),
      usual_(with_usual_sheep(config)),
      rules_(rules()),
      landscape_(usual_) {
  if (flock() == 0) config.refuse("agents.count", "there must be a sheep to herd");
  // An absurd count is left to the memory check, which says more.
  if (flock() < 0x1p31 && start_centre_ + start_size_ > farthest_allowed(rules_, flock())) {
    config.refuse("space.size", "is too large for this many sheep with so short a step");
  }
  require_columns();
  plan_ = dog_plan();
  setup_ = herding::plan_herd(rules_, flock(), outsiders(), start_size_);
  add_table(setup_, landscape_, plan_, real("obstacles.margin"), real("obstacles.strength"));
  // This finds a start that is all obstacle.
  float unused[2];
  if (start_file() == nullptr) ShepherdScenario::place(0, unused, unused);
  if (start_file() == nullptr && outsiders() > 0) ShepherdScenario::place(flock(), unused, unused);
}

const Key& ShepherdScenario::key_of(std::size_t property) const {
  return *config().settings().at("sheep." + parts().properties[property].name).key;
}

void ShepherdScenario::require_columns() const {
  for (std::size_t k = 0; k < parts().properties.size(); ++k) {
    if (parts().properties[k].start != "file") continue;
    if (start_file() == nullptr)
      config().refuse(key_of(k).name, "is \"file\", but there is no agents.file");
    if (!start_file()->facts().has_property[k])
      config().refuse(key_of(k).name, "agents.file has no column " + parts().properties[k].name);
  }
}

float ShepherdScenario::settled_property(std::size_t id, std::size_t property, float drawn) const {
  if (id >= flock()) return 0;
  const Key& key = key_of(property);
  if (key.name != "sheep.ignores_dog")
    return std::clamp(drawn, static_cast<float>(key.least), static_cast<float>(key.most));
  const double ignoring = std::round(config().number(key.name) * static_cast<double>(flock()));
  return static_cast<double>(id) < ignoring ? 1 : 0;
}

void ShepherdScenario::admit_all(State& state, std::size_t first) const {
  Scenario::admit_all(state, first);
  for (std::size_t k = 0; k < state.properties.size(); ++k) {
    const Key& key = key_of(k);
    for (std::size_t id = 0; id < state.properties[k].size(); ++id) {
      float& value = state.properties[k][id];
      if (id >= flock()) value = 0;
      if (id >= flock() || (value >= static_cast<float>(key.least) && value <= key.most)) continue;
      throw InputError(fmt::format("sheep {}: {} must be from {:g} to {:g}, not {}", id,
                                   parts().properties[k].name, key.least, key.most, value));
    }
  }
}

std::vector<Point> ShepherdScenario::replayed_places() const {
  constexpr double kMostPlaces = 1e7;
  if (start_file() == nullptr)
    config().refuse("dogs.strategy", "`replay` needs a run as agents.file");
  const std::vector<Path>& paths = start_file()->facts().paths;
  if (paths.size() < outsiders() || outsiders() == 0) {
    config().refuse(
        "dogs.count",
        fmt::format("must be from 1 to the {} dogs that agents.file has to replay", paths.size()));
  }
  double end = 0;
  for (std::size_t dog = 0; dog < outsiders(); ++dog) end = std::max(end, paths[dog].times.back());
  if (end == 0)
    config().refuse("agents.frame", "nothing is left to replay after that frame; 0 is the first");
  const double steps = std::ceil(end / time_step());
  if (steps * static_cast<double>(outsiders()) > kMostPlaces)
    config().refuse("sheep.dt",
                    fmt::format("the limit is {:.0f} replayed steps, over all dogs", kMostPlaces));
  std::vector<Point> places;
  for (std::size_t step = 0; step <= static_cast<std::size_t>(steps); ++step) {
    for (std::size_t dog = 0; dog < outsiders(); ++dog)
      places.push_back(paths[dog].at(static_cast<double>(step) * time_step()));
  }
  return places;
}

DogPlan ShepherdScenario::dog_plan() const {
  using enum herding::Strategy;
  if (rules_.strategy == cage) {
    return plan_cage(outsiders(), config().word("dogs.bars") == "auto"
                                      ? -1
                                      : static_cast<int>(config().integer("dogs.bars")));
  }
  DogPlan plan;
  if (rules_.strategy == replay) plan.posts = replayed_places();
  if (rules_.strategy != navigate) return plan;
  constexpr std::size_t kMost = herding::NavigatingDog::kMostWaypoints;
  // About the radius of a flock that is being driven.
  const double clearance = rules_.repulsion_radius * std::max(2.0, 0.6 * std::sqrt(flock()));
  if (landscape_.walls <= kMost) plan.waypoints = landscape_.waypoints(clearance);
  if (landscape_.walls > kMost || plan.waypoints.size() > kMost) {
    config().refuse("dogs.strategy",
                    fmt::format("`navigate` plans round at most {} corners, and these {} "
                                "fences and large discs have more",
                                kMost, landscape_.walls));
  }
  return plan;
}

std::uint32_t ShepherdScenario::neighbours() const {
  const double others = std::clamp(static_cast<double>(flock()) - 1, 0.0, 0x1p31);
  if (config().word("sheep.neighbour_share") != "none" &&
      config().word("sheep.neighbours") != "all")
    config().refuse("sheep.neighbour_share", "set either this or sheep.neighbours");
  if (usual_.word("sheep.neighbour_share") != "none") {
    const double share = usual_.number("sheep.neighbour_share");
    return std::min(std::max(std::round(share * (others + 1)), 1.0), others);
  }
  if (usual_.word("sheep.neighbours") == "all") return others;
  const double count = config().number("sheep.neighbours");
  if (count <= others || flock() == 0) return count;
  try {
    config().refuse("sheep.neighbours",
                    fmt::format("must be below the number of sheep, {}", flock()));
  } catch (const InputError& error) {
    throw EmptyCell(error.what());
  }
}

herding::Rules ShepherdScenario::rules() const {
  const auto usual = [&](const char* key) { return static_cast<float>(usual_.number(key)); };
  const auto unless_auto = [&](const char* key, float fitted) {
    return config().word(key) == "auto" ? fitted : real(key);
  };
  const std::vector<std::string>& strategies = config().settings().at("dogs.strategy").key->words;
  herding::Rules rules = {};
  static_cast<herding::SheepParameters<float>&>(rules) = {
      .neighbours = neighbours(),
      .dog_radius = usual("sheep.dog_radius"),
      .repulsion_radius = usual("sheep.repulsion_radius"),
      .repulsion = usual("sheep.repulsion"),
      .attraction = usual("sheep.attraction"),
      .fear = usual("sheep.fear"),
      .inertia = usual("sheep.inertia"),
      .noise = usual("sheep.noise"),
      .speed = usual("sheep.speed"),
      .graze_chance = usual("sheep.graze_chance"),
      .alignment = usual("sheep.alignment")};
  rules.seed = noise_seed();
  rules.traits = trait_bits(config());
  rules.aligns = rules.alignment != 0 || !config().word("sheep.alignment").empty();
  if (config().word("sheep.aligned_with").empty())
    rules.aligned_with = config().integer("sheep.aligned_with");

  rules.strategy = static_cast<herding::Strategy>(
      std::ranges::find(strategies, config().word("dogs.strategy")) - strategies.begin());
  rules.dog_speed = real("dogs.speed");
  rules.dog_nearest = config().integer("dogs.nearest");
  const float blind_angle = real("dogs.blind_angle");
  rules.blind_cosine = blind_angle == 0 ? 2 : direction(blind_angle / 720)[0];
  rules.standoff =
      unless_auto("dogs.standoff", rules.strategy == herding::Strategy::navigate
                                       ? std::min(4 * rules.repulsion_radius, rules.dog_radius / 2)
                                       : 2 * rules.dog_radius / 3);
  rules.stand_distance = unless_auto("dogs.stand_distance", 3 * rules.repulsion_radius);
  rules.is_called = config().integer("dogs.called") != 0;
  rules.call = {real("dogs.call_x"), real("dogs.call_y")};
  rules.creep = real("dogs.creep");
  if (config().word("pen.gate") != "none")
    rules.hold_radius = static_cast<float>(config().number("pen.hold")) * goal_radius_of(config());
  rules.pace = unless_auto("dogs.pace", 0.45F * rules.speed);
  rules.sized_by_attended = config().word("dogs.flock_size") == "attended";

  rules.goal_radius = goal_radius_of(config());
  rules.goal_needs_all = config().word("goal.test") == "all";
  rules.fixed_scale = std::ldexp(1.0F, 16 - std::ilogb(rules.speed));
  return rules;
}

void ShepherdScenario::place(std::size_t id, float* position, float* velocity) const {
  velocity[0] = velocity[1] = 0;
  for (std::uint64_t attempt = 0; attempt < 10'000; ++attempt) {
    const Draw<float> where(seed(), id, attempt, kStartPosition);
    for (int d = 0; d < 2; ++d) {
      position[d] = id < flock() ? start_centre_ + (where.uniform(d) - 0.5F) * start_size_
                                 : where.uniform(d) * space().size[0] / 2;
    }
    // Drawing for all happens on several threads, so the first of each kind speaks for the rest.
    if (attempt == 200 && start_file() == nullptr && (id == 0 || id == flock())) {
      config().refuse(
          "obstacles.spheres",
          fmt::format("nearly all of where the {} start is obstacle", id == 0 ? "sheep" : "dogs"));
    }
    if (landscape_.holder_of(point_at(position, 2)).empty()) return;
  }
}

void ShepherdScenario::admit(std::size_t id, float* position, float* /*velocity*/) const {
  if (const std::string holder = landscape_.holder_of(point_at(position, 2)); !holder.empty())
    throw InputError(fmt::format("agent {} starts inside {}", id, holder));
  const double limit = farthest_allowed(rules_, flock());
  if (std::max(std::abs(position[0]), std::abs(position[1])) <= limit) return;
  throw InputError(fmt::format("agent {} is more than {:g} from the goal", id, limit));
}

State ShepherdScenario::start(const Workers& workers) const {
  State state = Scenario::start(workers);
  state.memory.assign(Memory::size(state, rules_.strategy == herding::Strategy::cage), 0);
  for (std::size_t i = 0; i < flock(); ++i) {
    const herding::Vec2 heading =
        unit(herding::Vec2{state.velocity[2 * i], state.velocity[2 * i + 1]});
    for (int d = 0; d < 2; ++d)
      state.memory[Memory::sheep(state, i) + Memory::kHeading + d] = heading[d];
  }
  return state;
}

std::unique_ptr<Engine> ShepherdScenario::cpu_engine(const CpuOptions& options) const {
  return make_cpu_herd(setup(), options);
}

std::unique_ptr<Engine> ShepherdScenario::cuda_engine() const { return make_cuda_herd(setup()); }

Config ShepherdScenario::trial() const {
  // With few neighbours, 700 sheep are searched on the grid.
  const std::size_t sheep = fits_a_cuda_block(setup()) ? std::min<std::size_t>(flock(), 200) : 700;
  const bool all = rules_.neighbours + 1 >= flock();
  Config small = Scenario::trial();
  // What came from the file needs a stand-in that takes the same kernels.
  if (rules_.strategy == herding::Strategy::replay) small.set("dogs.strategy", "steered");
  for (const Parts::Property& trait : parts().properties) {
    if (trait.start == "file") small.set("sheep." + trait.name, "1");
  }
  return small.set("agents.count", std::to_string(sheep))
      .set("dogs.count", std::to_string(std::min<std::size_t>(outsiders(), 8)))
      .set("sheep.neighbour_share", "none")
      .set("sheep.neighbours", all ? "all" : std::to_string(std::min(rules_.neighbours, 10U)));
}

void ShepherdScenario::crowd(State& state) const {
  for (std::size_t dog = 0; dog < outsiders(); ++dog) {
    for (int d = 0; d < 2; ++d) {
      state.position[2 * (flock() + dog) + d] =
          state.position[2 * (dog % flock()) + d] + rules_.dog_radius / 2;
    }
  }
}

std::string ShepherdScenario::cuda_kernels() const {
  return Scenario::cuda_kernels() + (fits_a_cuda_block(setup()) ? " block" : " grid") +
         (rules_.aligns ? " aligning" : "") + (landscape_.barriers.empty() ? "" : " barriers");
}

bool ShepherdScenario::fits_a_batch() const { return fits_a_cuda_block(setup()); }

std::unique_ptr<Reference> ShepherdScenario::reference() const {
  Config resolved = with_usual_sheep(config_for_steps());
  for (const auto& [key, value] : {std::pair("goal.radius", rules_.goal_radius),
                                   {"dogs.standoff", std::max(1e-3F, rules_.standoff)},
                                   {"dogs.stand_distance", rules_.stand_distance},
                                   {"dogs.pace", rules_.pace}})
    resolved.set(key, fmt::format("{}", static_cast<double>(value)));
  Names traits;
  for (const Parts::Property& trait : parts().properties) traits.push_back(trait.name);
  return make_shepherd_reference({resolved, rules_.neighbours, traits, landscape_, plan_});
}

// The block and the cells, and the memory of a state and of its copy for the observables.
double ShepherdScenario::engine_bytes() const {
  const auto columns = static_cast<double>(setup_.shape.column_count());
  return (130 + 8 * columns) * static_cast<double>(flock()) +
         2500.0 * static_cast<double>(outsiders()) + 2.0 * setup_.shape.contents.bytes;
}

std::vector<Measure> ShepherdScenario::observe(Snapshot& now) const {
  std::vector<double> values = now.agents().own;
  values.resize(herding::kObservables);
  if (now.state() != nullptr)
    herding::observe(herding::HostHerd(setup().shape, *now.state()).view(), values.data());
  // The first four are of a dog.
  if (outsiders() == 0) std::fill_n(values.begin(), 4, NAN);
  std::vector<Measure> measures = Scenario::observe(now);
  auto value = values.begin();
  for (const char* name : {"dog_mode", "centre_projection", "farthest_projection", "dog_distance",
                           "goal_distance", "delivered_share"})
    measures.push_back({name, *value++});
  return measures;
}

std::vector<Measure> ShepherdScenario::outcomes(const State& state,
                                                const Workers& /*workers*/) const {
  herding::HostHerd host(setup().shape, state);
  const herding::Tally& tally = host.view().record->tally;
  const double steps = state.step > 0 && outsiders() > 0 ? static_cast<double>(state.step) : NAN;
  const double dog_steps = steps * static_cast<double>(outsiders());
  return {
      {"success", static_cast<double>(tally.success), Measure::Kind::flag},
      {"delivered_share", delivered_share(host.view())},
      {"driving_share", static_cast<double>(tally.dog_steps[herding::kDriving]) / dog_steps},
      {"collecting_share", static_cast<double>(tally.dog_steps[herding::kCollecting]) / dog_steps},
      {"driving_by_projection", static_cast<double>(tally.aligned_steps[0]) / steps},
      {"collecting_by_projection", static_cast<double>(tally.aligned_steps[1]) / steps},
      {"dog_distance", tally.distance_sum / steps}};
}

}  // namespace kelpie::detail
