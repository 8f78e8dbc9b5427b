#include "models/traced/scenario.hpp"

#include "config/settings.hpp"
#include "models/common/flock_scenario.hpp"
#include "models/traced/reference.hpp"

namespace kelpie::detail {
namespace {

/// Of a model that is only declared.
CompiledRule idle_rule(const Uses& uses) {
  return {.parameters = {},
          .uses = uses,
          .reach = ReachTable(uses.species, std::vector<float>(uses.species)),
          .nearest = std::vector<Nearest>(uses.species),
          .ready_cpu = [](const void*, Simd) { throw RunError("a stored model is never run"); },
          .ready_cuda = [](const void*, bool) { throw RunError("a stored model is never run"); }};
}

std::vector<double> shape_and_numbers(const Value& array) {
  const auto* list = std::get_if<std::vector<double>>(&array);
  const Table rows = list != nullptr ? Table{*list} : std::get<Table>(array);
  const auto width = static_cast<double>(rows[0].size());
  std::vector<double> all = {list != nullptr ? width : static_cast<double>(rows.size()),
                             list != nullptr ? 0 : width};
  for (const std::vector<double>& row : rows) all.insert(all.end(), row.begin(), row.end());
  return all;
}

class TracedScenario final : public FlockScenario {
 public:
  TracedScenario(const Config& config, const Uses& uses, const TracedRules& rules)
      : FlockScenario(config, 0),
        kernels_(rules.step),
        starting_kernels_(rules.start),
        rule_(kernels_ ? kernels_->rule(values(), space().dimensions, uses) : idle_rule(uses)) {
    if (config.word("agents.file").empty() || outsiders() > 0) require_room_for(0);
    if (rules.start) starting_rule_ = rules.start->rule(values(), space().dimensions, uses);
    if (!rules.measures) return;
    const auto columns =
        uses.properties + static_cast<int>(measure_plan().subject.own_measures.size());
    measuring_rule_ = rules.measures->rule(values(), space().dimensions,
                                           {.properties = columns, .species = uses.species});
  }

  [[nodiscard]] std::unique_ptr<Reference> rule_reference() const override {
    if (!kernels_) throw RunError("a stored model is never run");
    std::optional<std::size_t> most_agents;
    if (rule_.uses.births) most_agents = config().integer("population.limit");
    return traced_reference(facts_of(kernels_, rule_, noise_seed(), most_agents));
  }

  [[nodiscard]] std::unique_ptr<Reference> starting_reference() const override {
    return traced_reference(
        facts_of(starting_kernels_, starting_rule_, starting_setup().seed, std::nullopt));
  }

  [[nodiscard]] double time_step() const override {
    const std::string key = config().word("model") + ".dt";
    const bool has_dt =
        config().settings().has(key) && config().settings().at(key).key->kind == Key::Kind::number;
    return has_dt ? config().number(key) : 1;
  }

 private:
  [[nodiscard]] CompiledRule rule() const override { return rule_; }

  [[nodiscard]] TracedFacts facts_of(const std::shared_ptr<TracedKernels>& kernels,
                                     const CompiledRule& rule, std::uint64_t seed,
                                     std::optional<std::size_t> most_agents) const {
    TracedFacts facts = {
        {kernels, &kernels->program()}, values(), seed, fields().walls(), most_agents,
        parts().properties.size(),      {},       rule};
    if (!barriers().empty()) facts.obstacles.emplace(config(), space());
    return facts;
  }

  [[nodiscard]] Program::Values values() const {
    const int* cells = fields().grid().cells;
    Program::Values values = {{"fields.cells", {cells, cells + space().dimensions}}};
    for (int d = 0; d < space().dimensions; ++d)
      values["space.periodic"].push_back(space().wraps(d) ? 1 : 0);
    values["obstacles.fences"] = {barriers().empty() ? 0.0 : barriers().back().fence};
    for (const auto& [name, setting] : config().settings().values) {
      if (!config().word(name).empty()) continue;
      const Key::Kind kind = setting.key->kind;
      if (kind == Key::Kind::array) values[name] = shape_and_numbers(setting.value);
      if (kind == Key::Kind::per_axis) values.emplace(name, config().per_axis(name));
      if (kind == Key::Kind::number || kind == Key::Kind::integer)
        values[name] = {config().number(name)};
    }
    return values;
  }

  std::shared_ptr<TracedKernels> kernels_;
  std::shared_ptr<TracedKernels> starting_kernels_;
  CompiledRule rule_;
};

}  // namespace

std::unique_ptr<Scenario> traced_scenario(const Config& config, const Uses& uses,
                                          const TracedRules& rules) {
  return std::make_unique<TracedScenario>(config, uses, rules);
}

}  // namespace kelpie::detail
