#include "models/common/model.hpp"

#include <fmt/format.h>

#include "models/ants/reference.hpp"
#include "models/ants/rule.hpp"
#include "models/common/common_keys.hpp"
#include "models/common/parts.hpp"
#include "models/common/terrain_scenario.hpp"

namespace kelpie::detail {
namespace {

using models::Ants;

std::vector<Key> ants_keys() {
  using enum Key::Kind;
  return {
      {"space.dimensions", integer, "2", "Number of axes", 2, 2},
      {"space.boundary", word, "fence", "Outside the box, all is wall", 0, 0, {"fence"}},
      {"space.size", per_axis, "71", "Edge length of the box, which is centred on the origin",
       Key::kSmallest},
      count_key("125", "Number of ants"),
      {"agents.placement",
       word,
       "nest",
       "`uniform` in the box, or in the `nest`",
       0,
       0,
       {"nest", "uniform"}},
      {"ants.nest", per_axis, "0", "Centre of the nest", -Key::kLargest},
      {"ants.nest_radius", number, "5", "A laden ant this near it delivers its food",
       Key::kSmallest},
      {"ants.departures", number, "1", "Ants that set out in each step; 0 is all at once"},
      {"ants.speed", number, "1", "Length of a step. A longer one than a cell can jump a wall"},
      {"ants.wiggle", number, "40", "It turns left by up to this, and right by up to this", 0, 360},
      {"ants.sniff_angle", number, "45", "It sniffs ahead, and this far to each side", 0, 180},
      {"ants.sniff_distance", number, "1", "How far away it sniffs"},
      {"ants.choice",
       word,
       "strongest",
       "A searcher turns to the `strongest` scent and a laden ant to the nest; or both take a way "
       "by "
       "a `weighted` chance",
       0,
       0,
       {"strongest", "weighted"}},
      {"ants.least_scent", number, "0.05",
       "For `strongest`: a searcher ignores less where it stands"},
      {"ants.most_scent", number, "2", "And this much or more"},
      {"ants.unmarked_appeal", number, "20", "For `weighted`: a way's weight is (this + scent)²"},
      {"ants.laden_deposit", number, "60", "Scent that a laden ant lays in a step", 0, 1e6},
      {"ants.searcher_deposit", number, "0", "Scent that any other lays", 0, 1e6},
  };
}

class AntsScenario final : public FlockScenario {
 public:
  explicit AntsScenario(const Config& config)
      : FlockScenario(config, 0), in_nest_(config.word("agents.placement") == "nest") {
    copy_per_axis(config, "ants.nest", nest_);
    if (config.word("agents.file").empty()) require_room_for(0);
  }

  [[nodiscard]] std::unique_ptr<Reference> rule_reference() const override {
    const int* cells = fields().grid().cells;
    return make_ants_reference(config_for_steps(), {space(), cells[0], cells[1], fields().walls()});
  }

  [[nodiscard]] Config trial() const override {
    Config small = FlockScenario::trial().set("ants.departures", "0");
    // Ants in place of a file's need room, and coarser cells may leave none.
    if (config().word("agents.file").empty()) return small;
    return small.set("agents.placement", "uniform").set("walls.corridors", "[]");
  }

  [[nodiscard]] std::vector<Measure> observe(Snapshot& now) const override {
    std::vector<Measure> measures = FlockScenario::observe(now);
    for (const auto& [name, k] :
         {std::pair("laden", Ants::kLaden), {"delivered", Ants::kDelivered}})
      measures.push_back({name, now.sum_of_property(0, k), Measure::Kind::count});
    const std::vector<std::vector<float>>& levels = now.fields();
    for (std::size_t pile = 0; pile < fields().discs(Ants::kFood); ++pile) {
      Measure& left = measures.emplace_back(Measure{fmt::format("pile_{}", pile + 1)});
      if (levels.empty()) continue;
      for (const std::size_t cell : fields().cells_of_disc(Ants::kFood, pile))
        left.value += levels[Ants::kFood][cell];
    }
    return measures;
  }

 private:
  [[nodiscard]] CompiledRule rule() const override {
    const float* per_length = fields().grid().cells_per_length;
    return compiled(Ants{
        .speed = real("ants.speed"),
        .wiggle = real("ants.wiggle"),
        .sniff_angle = real("ants.sniff_angle"),
        .sniff_distance = real("ants.sniff_distance"),
        .weighs = config().word("ants.choice") == "weighted",
        .least_scent = real("ants.least_scent"),
        .most_scent = real("ants.most_scent"),
        .unmarked_appeal = real("ants.unmarked_appeal"),
        .laden_deposit = real("ants.laden_deposit"),
        .searcher_deposit = real("ants.searcher_deposit"),
        .departures = real("ants.departures"),
        .nest = {nest_[0], nest_[1], 0},
        .nest_radius = nest_radius_,
        .cell_diagonal = 1.01F * length(Vec<float, 2>{1 / per_length[0], 1 / per_length[1]}),
    });
  }

  void draw_position(std::size_t id, std::uint64_t attempt, float* position) const override {
    if (!in_nest_) return FlockScenario::draw_position(id, attempt, position);
    const Draw<float> where(seed(), id, attempt, kStartPosition);
    const auto offset = nest_radius_ * square_root(where.uniform(0)) * direction(where.uniform(1));
    for (int d = 0; d < 2; ++d) position[d] = nest_[d] + offset[d];
  }

  [[nodiscard]] double step_length(double /*speed*/) const override { return real("ants.speed"); }

  bool in_nest_;
  float nest_[3] = {};
  float nest_radius_ = real("ants.nest_radius");
};

Look look_of_colony(const Config& config) {
  Look look = look_of_space(config);
  look.marks = Look::Marks::dots;
  const std::vector<double> nest = config.per_axis("ants.nest");
  look.goal = {nest[0], nest[1], 0};
  look.goal_radius = config.number("ants.nest_radius");
  return look;
}

}  // namespace

Model ants_model() {
  const Parts parts = {
      .properties = {{"heading", "uniform(0, 360)", "At the start, anticlockwise from x"},
                     {"laden", "0", "1 for an ant that starts with food"},
                     {"delivered", "0", "Each ant's count of deliveries at the start"}},
      .fields = {{"scent", 0.5, 0.1}, {"food"}}};
  Model model = {
      {"ants", keys_of({run_keys(), ants_keys(), start_file_keys(), part_keys(parts, Ants::kUses)},
                       {{"steps", "1000"}})},
      [](const Config& config) { return std::make_unique<AntsScenario>(config); },
      "",
      look_of_colony,
      parts,
      {},
      true};
  fix_keys(model.keys, {"space.", "agents."});
  using enum Capability;
  declare(model, {neighbour_rule, reference, obstacles});
  return model;
}

}  // namespace kelpie::detail
