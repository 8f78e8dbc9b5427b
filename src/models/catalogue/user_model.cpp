#include "config/settings.hpp"
#include "kelpie/model.hpp"
#include "models/catalogue/catalogue.hpp"
#include "models/common/common_keys.hpp"
#include "models/common/flock_scenario.hpp"
#include "models/common/parts.hpp"
#include "reference/reference.hpp"

namespace kelpie::detail {
namespace {

class UserScenario final : public FlockScenario {
 public:
  UserScenario(const Config& config, CompiledRule rule)
      : FlockScenario(config, 0), rule_(std::move(rule)) {
    for (int s = 0; s < rule_.uses.species; ++s) {
      if (!std::ranges::all_of(rule_.reach[s], [](float reach) { return reach >= 0; }))
        throw InputError("the rule's reach must be positive, or 0 for none");
      const Nearest wanted = rule_.nearest[s];
      if (wanted.count < 0 || wanted.species < 0 || wanted.species >= rule_.uses.species)
        throw InputError("the rule's Nearest must be a count and one of its species");
    }
    if (config.word("agents.file").empty() || outsiders() > 0) require_room_for(0);
    if (rule_.uses.starts) starting_rule_ = rule_;
  }

  [[nodiscard]] std::unique_ptr<Reference> rule_reference() const override;

 private:
  [[nodiscard]] CompiledRule rule() const override { return rule_; }

  CompiledRule rule_;
};

std::unique_ptr<Reference> UserScenario::rule_reference() const {
  throw InputError("the " + config().word("model") + " model has no reference");
}

}  // namespace

void add_model(const std::string& name, const std::vector<Key>& keys, const Parts& parts,
               const Uses& uses, std::function<CompiledRule(const Config&)> make_rule) {
  for (const Model& model : all_models()) {
    if (model.name == name && !model.yields_name)
      throw InputError("there is already a model named " + name);
  }
  Model model = {{name, keys_of({run_keys(), flock_keys(), part_keys(parts, uses), keys})},
                 [make_rule = std::move(make_rule)](const Config& config) {
                   return std::make_unique<UserScenario>(config, make_rule(config));
                 }};
  model.parts = parts;
  declare(model, capabilities_of(uses, parts));
  // A model may be older than these keys, and must go on working.
  for (const Key& usual : keys_of({start_file_keys(), recording_keys()})) {
    const auto clashes = [&](const Key& key) { return names_clash(usual.name, key.name); };
    if (usual.name == "agents.file" || std::ranges::none_of(keys, clashes)) continue;
    model.keys.erase(std::ranges::find(model.keys, usual.name, &Key::name));
    model.taken_keys.push_back(usual.name);
  }
  // This also checks each default against its key.
  if (default_settings(model).values.size() != model.keys.size())
    throw InputError("the " + name + " model has a key twice");
  // Configs point to their models, so one that yields its name is kept under another.
  for (Model& other : all_models()) {
    if (other.name == name) other.name = "kelpie-" + name;
  }
  all_models().push_back(std::move(model));
}

}  // namespace kelpie::detail
