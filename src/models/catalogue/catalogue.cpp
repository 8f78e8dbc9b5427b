#include "models/catalogue/catalogue.hpp"

#include <fmt/format.h>

#include "kelpie/error.hpp"

namespace kelpie::detail {

// Each is in the model.cpp of its folder.
// NOLINTBEGIN(readability-redundant-declaration): sources are checked together.
Model boids_model();
Model school_model();
Model lattice_model();
Model shepherd_model();
Model ants_model();
Model vicsek_model();
Model herders_model();
// NOLINTEND(readability-redundant-declaration)

std::deque<Model>& all_models() {
  static std::deque<Model> models = {boids_model(),    school_model(), lattice_model(),
                                     shepherd_model(), ants_model(),   vicsek_model(),
                                     herders_model()};
  return models;
}

const Model& model_named(const std::string& name) {
  for (const Model& model : all_models()) {
    if (model.name == name) return model;
  }
  throw InputError("there is no model named " + name);
}

std::string key_table(const KeySet& model) {
  std::string table = "| Key | Default | Meaning | Accepts |\n|---|---|---|---|\n";
  const Settings defaults = default_settings(model);
  for (const Key& key : model.keys) {
    std::string value = to_toml(key, defaults.at(key.name).value);
    if (key.kind == Key::Kind::array && value.size() > 120)
      value = value.substr(0, value.rfind(',', 100)) + ", ...";
    table +=
        fmt::format("| `{}` | `{}` | {} | {} |\n", key.name, value, key.help, accepted_by(key));
  }
  return table;
}

namespace {

std::string capability_table() {
  const Capabilities always = capabilities_of({}, {});
  const Capabilities if_used = capabilities_of({.finishes = true}, {.goal_radius = 1});
  std::string table = "| |";
  for (const Model& model : all_models()) table += fmt::format(" `{}` |", model.name);
  table += " Yours in Python | Yours in C++ |\n|";
  for (std::size_t k = 0; k < all_models().size() + 3; ++k) table += "---|";
  for (const auto& [capability, words] : kCapabilityWords) {
    table += fmt::format("\n| {} |", words);
    for (const Model& model : all_models())
      table += model.capabilities.contains(capability) ? " yes |" : " |";
    const char* yours = always.contains(capability)    ? " yes |"
                        : if_used.contains(capability) ? " if declared |"
                                                       : " |";
    table += fmt::format("{}{}", capability == kOnlyInPython ? " yes |" : yours, yours);
  }
  return table + "\n";
}

}  // namespace

std::string key_reference() {
  std::string page =
      "# Config keys\n\nThe output of `kelpie presets --keys`. [config.md](config.md) describes "
      "the format. Angles are in degrees.\n\n## What works with which model\n\n" +
      capability_table();
  for (const Model& model : all_models())
    page += fmt::format("\n## `model = \"{}\"`\n\n{}", model.name, key_table(model));
  return page;
}

}  // namespace kelpie::detail
