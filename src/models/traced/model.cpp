#include "models/traced/model.hpp"

#include <fmt/format.h>

#include "models/common/common_keys.hpp"
#include "models/common/parts.hpp"
#include "models/traced/scenario.hpp"

namespace kelpie::detail {
namespace {

class Declaration {
 public:
  explicit Declaration(const std::string& toml) {
    for (Assignment& assignment : read_toml(toml, "[python]")) {
      if (assignment.value) values_[assignment.key] = std::move(*assignment.value);
    }
  }

  [[nodiscard]] std::string text(const std::string& name) const {
    const auto* text = find<std::string>(name);
    if (text == nullptr) throw InputError("python." + name + ": is missing");
    return *text;
  }
  [[nodiscard]] Names names(const std::string& name) const {
    const auto* names = find<Names>(name);
    return names != nullptr ? *names : Names();
  }
  /// Of a list of "KEY=TEXT".
  [[nodiscard]] std::map<std::string, std::string> by_key(const std::string& name) const {
    std::map<std::string, std::string> texts;
    for (const std::string& line : names(name))
      texts[line.substr(0, line.find('='))] = line.substr(line.find('=') + 1);
    return texts;
  }

 private:
  template <class T>
  [[nodiscard]] const T* find(const std::string& name) const {
    const auto found = values_.find("python." + name);
    return found != values_.end() ? std::get_if<T>(&found->second) : nullptr;
  }

  std::map<std::string, Value> values_;
};

std::vector<Key> parameter_keys(const Declaration& declared) {
  using enum Key::Kind;
  std::vector<Key> keys;
  for (const auto& [list, kind] : {std::pair("numbers", number),
                                   {"integers", integer},
                                   {"vectors", per_axis},
                                   {"tables", array}}) {
    for (const std::string& name : declared.names(list))
      keys.push_back({name, kind, "0", "", -Key::kLargest});
  }
  // This one times the frames.
  fix_keys(keys, {declared.text("name") + ".dt"});
  fix_keys(keys, declared.names("lags"));
  return keys;
}

void adjust(std::vector<Key>& keys, const Declaration& declared) {
  Settings known;
  const KeySet so_far = {declared.text("name"), keys};
  known.model = &so_far;
  for (Key& key : keys) {
    if (!known.values.emplace(key.name, Setting{&key, {}, ""}).second)
      throw InputError(key.name + ": Kelpie has that key already; choose another name");
    // Only a step could push agents back.
    if (key.name == "space.boundary") {
      std::erase(key.words, "fence");
      key.help = "`periodic` wraps, `open` has no edge";
    }
  }
  const auto each = [&](const char* list, auto apply) {
    for (const auto& [name, text] : declared.by_key(list))
      apply(keys[&known.key_named(name, list) - keys.data()], text);
  };
  each("defaults", [](Key& key, const std::string& text) { key.fallback = text; });
  each("help", [](Key& key, const std::string& text) { key.help = text; });
  each("least",
       [](Key& key, const std::string& text) { key.least = std::strtod(text.c_str(), nullptr); });
  each("most",
       [](Key& key, const std::string& text) { key.most = std::strtod(text.c_str(), nullptr); });
}

}  // namespace

std::shared_ptr<const Model> traced_model(const std::string& declaration,
                                          std::shared_ptr<const Program> program) {
  const Declaration declared(declaration);
  Parts parts;
  for (const std::string& name : declared.names("properties")) parts.properties.push_back({name});
  for (const std::string& name : declared.names("species")) parts.species.push_back({name});
  for (const std::string& name : declared.names("fields")) parts.fields.push_back({name});
  const Names changes = declared.names("changes");
  Uses uses = {.properties = static_cast<int>(parts.properties.size()),
               .species = static_cast<int>(parts.species.size()) + 1,
               .fields = static_cast<int>(parts.fields.size()),
               .births = std::ranges::count(changes, "births") > 0,
               .deaths = std::ranges::count(changes, "deaths") > 0,
               .finishes = std::ranges::count(changes, "finish") > 0};
  if (std::ranges::count(changes, "goal") > 0) parts.goal_radius = 1;
  const Names measures = declared.names("measures");
  TracedRules rules;
  if (program && !measures.empty())
    rules.measures = std::make_shared<TracedKernels>(program->measuring());
  if (program && std::ranges::count(changes, "start") > 0)
    rules.start = std::make_shared<TracedKernels>(program->starting());
  if (program) rules.step = std::make_shared<TracedKernels>(std::move(program));
  const std::vector<Key> keys =
      keys_of({run_keys(), flock_keys(), part_keys(parts, uses), parameter_keys(declared)});
  const Names notes = declared.names("notes");
  uses.properties += static_cast<int>(notes.size());
  auto model = std::make_shared<Model>(Model{
      {declared.text("name"), keys, declared.text("origin"), declaration, declared.text("hash")},
      [=](const Config& config) { return traced_scenario(config, uses, rules); }});
  model->parts = parts;
  Capabilities capabilities = capabilities_of(uses, parts);
  capabilities.insert(kOnlyInPython);
  declare(*model, capabilities);
  for (const std::string& name : notes) model->parts.properties.push_back({name});
  model->private_properties = notes.size();
  model->measures = measures;
  adjust(model->keys, declared);
  // A stored config has all its values, and must open without its files.
  for (Key& key : model->keys) {
    if (!rules.step && key.kind == Key::Kind::table_or_npy) key.fallback = "[]";
  }
  return model;
}

}  // namespace kelpie::detail
