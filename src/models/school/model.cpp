#include "models/common/model.hpp"

#include <fmt/format.h>

#include "models/common/common_keys.hpp"
#include "models/common/terrain_scenario.hpp"
#include "models/school/reference.hpp"
#include "models/school/rule.hpp"

namespace kelpie::detail {
namespace {

using models::School;

std::vector<Key> school_keys() {
  using enum Key::Kind;
  constexpr double kMost = Key::kLargest;
  return {
      {"school.rule",
       word,
       "zones",
       "`follow` the agent most nearly straight ahead, or heed three `zones`",
       0,
       0,
       {"zones", "follow"}},
      {"school.speed", number, "3", "Every agent's speed", Key::kSmallest},
      {"school.dt", number, "0.1", "Length of a step", Key::kSmallest},
      {"school.view_angle", number, "360",
       "Full width of the view. Repulsion acts all round, and `follow` looks no further back than "
       "sideways",
       0, 360},
      {"school.view_radius",
       number,
       "unlimited",
       "How far `follow` sees",
       Key::kSmallest,
       kMost,
       {"unlimited"}},
      {"school.repulsion_radius", number, "1", "Agents head away from those closer than this"},
      {"school.alignment_radius", number, "2", "They align with the rest closer than this"},
      {"school.attraction_radius",
       number,
       "4",
       "They head toward the rest within this",
       Key::kSmallest,
       kMost,
       {"unlimited"}},
      {"school.combine",
       word,
       "repulsion-first",
       "Repulsion alone if anyone is that close and else the other two; the `nearest` occupied "
       "zone alone; or a `blend` by weights",
       0,
       0,
       {"repulsion-first", "nearest", "blend"}},
      {"school.repulsion_weight", number, "1", "In a `blend`"},
      {"school.alignment_weight", number, "1", "In a `blend`"},
      {"school.attraction_weight", number, "1", "In a `blend`"},
      {"school.turn_rate",
       number,
       "unlimited",
       "Sharpest turn, per unit of time",
       0,
       kMost,
       {"unlimited"}},
      {"school.noise", number, "0",
       "Deviation added to each axis of the wanted unit heading, before the turn limit"},
      {"school.fence_strength", number, "2", "Weight of turning back outside a `fence`"},
      {"leaders.share", number, "0",
       "Share of the agents, those with the lowest ids, that have a preference", 0, 1},
      {"leaders.direction",
       per_axis,
       "x",
       "The way they prefer; `x` is along the first axis",
       -kMost,
       kMost,
       {"x"}},
      {"leaders.target",
       per_axis,
       "none",
       "A point that they head for instead",
       -kMost,
       kMost,
       {"none"}},
      {"leaders.weight", number, "0.5", "Weight of the preference, beside 1 for the school"},
  };
}

class SchoolScenario final : public TerrainScenario {
 public:
  explicit SchoolScenario(const Config& config) : TerrainScenario(config, 0), school_(school()) {
    if (config.word("agents.file").empty()) require_room_for(0);
    if (school_.choice != School::Choice::follow) require_zones_in_order();
    require_affordable_view();
  }

  [[nodiscard]] std::unique_ptr<Reference> rule_reference() const override {
    return make_school_reference(config_for_steps(), space());
  }
  [[nodiscard]] double time_step() const override { return config().number("school.dt"); }

  [[nodiscard]] std::vector<Measure> observe(Snapshot& now) const override {
    std::vector<Measure> measures = FlockScenario::observe(now);
    const terms::Bearing bearing = {now.rows(), space(), point_at(school_.preference, 3),
                                    school_.has_target};
    measures.push_back({"course", now.per_agent(0, now.sum(0, bearing)[0])});
    return measures;
  }

 private:
  [[nodiscard]] double step_length(double /*speed*/) const override {
    return time_step() * school_.speed;
  }
  [[nodiscard]] CompiledRule rule() const override { return compiled(school_); }

  [[nodiscard]] float limit(std::string_view key) const {
    return config().word(key) == "unlimited" ? kInfinity : real(key);
  }
  [[nodiscard]] const char* view_key() const {
    return config().word("school.rule") == "follow" ? "school.view_radius"
                                                    : "school.attraction_radius";
  }

  [[nodiscard]] School school() const {
    const std::string combine = config().word("school.combine");
    const Vec<float, 2> turn =
        direction(std::min(limit("school.turn_rate") * real("school.dt"), 180.0F) / 360);
    School school = {
        .choice = config().word("school.rule") == "follow" ? School::Choice::follow
                  : combine == "blend"                     ? School::Choice::blend
                  : combine == "nearest"                   ? School::Choice::nearest_zone
                                                           : School::Choice::repulsion_first,
        .dt = real("school.dt"),
        .speed = real("school.speed"),
        .cone = models::Cone::of_degrees(real("school.view_angle")),
        .radius = {real("school.repulsion_radius"), real("school.alignment_radius"),
                   limit(view_key())},
        .weight = {real("school.repulsion_weight"), real("school.alignment_weight"),
                   real("school.attraction_weight")},
        .noise = real("school.noise"),
        .turn = {turn[0], turn[1]},
        .fence_strength = real("school.fence_strength"),
        .leaders = static_cast<std::uint32_t>(std::min(
            0x1p31, std::round(config().number("leaders.share") * static_cast<double>(flock())))),
        .has_target = config().word("leaders.target") != "none",
        .preference = {1, 0, 0},
        .leader_weight = real("leaders.weight"),
        .terrain = terrain(),
    };
    const char* preference = school.has_target ? "leaders.target" : "leaders.direction";
    if (config().word(preference).empty()) copy_per_axis(config(), preference, school.preference);
    if (!school.has_target && norm(point_at(school.preference, 3)) == 0)
      config().refuse(preference, "must not be 0");
    return school;
  }

  void require_zones_in_order() const {
    const char* keys[] = {"school.repulsion_radius", "school.alignment_radius",
                          "school.attraction_radius"};
    for (int zone = 1; zone < School::kZones; ++zone) {
      if (school_.radius[zone] >= school_.radius[zone - 1]) continue;
      config().refuse(
          keys[zone],
          fmt::format(
              "is {}, inside {} of {}; the zones go repulsion, alignment, attraction, outward",
              school_.radius[zone], keys[zone - 1], school_.radius[zone - 1]));
    }
  }

  void require_affordable_view() const {
    // Two cores weigh about this many pairs in an hour.
    constexpr double kPairsPerHour = 4e12;
    const auto agents = static_cast<double>(flock());
    const double pairs = agents * agents * std::max(config().number("steps"), 100.0);
    if (std::isfinite(school_.radius[School::kAttraction]) || agents <= 1000 ||
        pairs <= kPairsPerHour)
      return;
    config().refuse(view_key(), fmt::format("an unlimited view has each of {} agents look at all "
                                            "the others in every step, which would "
                                            "take hours; set {} to a number",
                                            flock(), view_key()));
  }

  void place(std::size_t id, float* position, float* velocity) const override {
    TerrainScenario::place(id, position, velocity);
    bring_to_speed(velocity);
  }

  void admit(std::size_t id, float* position, float* velocity) const override {
    TerrainScenario::admit(id, position, velocity);
    bring_to_speed(velocity);
  }

  /// A velocity that a step produced is left exactly as it is.
  void bring_to_speed(float* velocity) const {
    const Point given = point_at(velocity, space().dimensions);
    if (std::abs(norm(given) / school_.speed - 1) < 4e-6) return;
    const Point wanted = school_.speed * (norm(given) == 0 ? Point{1, 0, 0} : u(given));
    std::copy_n(wanted.axis, space().dimensions, velocity);
  }

  School school_;
};

}  // namespace

Model school_model() {
  Model model = {{"school", keys_of({run_keys(), flock_keys(), terrain_keys(), school_keys()},
                                    {{"agents.count", "100"}})},
                 [](const Config& config) { return std::make_unique<SchoolScenario>(config); },
                 "",
                 look_of_terrain};
  fix_keys(model.keys, {"space.", "school.dt"});
  using enum Capability;
  declare(model, {neighbour_rule, reference, obstacles, ranks, spacing});
  return model;
}

}  // namespace kelpie::detail
