#pragma once

#include <functional>
#include <memory>

#include "config/settings.hpp"
#include "kelpie/parts.hpp"
#include "kelpie/rule.hpp"
#include "kelpie/state.hpp"
#include "models/common/capability.hpp"
#include "models/common/look.hpp"

namespace kelpie::detail {

class Scenario;

struct Model : KeySet {
  /// Checks the keys against each other. Throws InputError.
  std::function<std::unique_ptr<Scenario>(const Config&)> scenario;
  std::string outsiders_key = {};  ///< That counts its predators, dogs or tourists.
  std::function<Look(const Config&)> look = look_of_space;
  Parts parts = {};
  Names measures = {};  ///< That its `measuring_rule` gives.
  /// A program that is older than this model may have its name for a model of its own.
  bool yields_name = false;
  /// Those that only some configs have. Each starts as its `start` says, and has no key.
  std::function<std::vector<Parts::Property>(const Config&)> more_properties = {};
  /// Whether its outsiders follow their paths in the starting file.
  std::function<bool(const Config&)> replays = {};
  /// Its last few are notes of the rule's that change no result, and that no frame holds.
  std::size_t private_properties = 0;
  /// Takes runs that fit a batch from their start to their end side by side, replacing each state.
  /// Returns false if it was told to stop first.
  bool (*cuda_batch)(const std::vector<std::pair<const Scenario*, State*>>&,
                     const std::function<bool()>& should_stop) = nullptr;
  Capabilities capabilities = {};
};

/// Gives a model its capabilities, and if it has a neighbour rule, the keys that they bring. An
/// older model may have such a key for its own ends, and then does without that capability.
void declare(Model& model, const Capabilities& capabilities);

/// Whether two keys are one, or one is inside the other.
inline bool names_clash(const std::string& one, const std::string& other) {
  return (one + ".").starts_with(other + ".") || other.starts_with(one + ".");
}

/// Of a rule that a user wrote.
Capabilities capabilities_of(const Uses& uses, const Parts& parts);

/// From "flock" on.
inline Names species_names(const Model& model) {
  Names names = {"flock"};
  for (const Parts::Species& species : model.parts.species) names.push_back(species.name);
  if (const std::string& key = model.outsiders_key; !key.empty()) {
    const std::size_t dot = key.find('.');
    names.push_back(key.ends_with(".count") ? key.substr(0, dot) : key.substr(dot + 1));
  }
  return names;
}

inline const Model& model_of(const Config& config) {
  return static_cast<const Model&>(*config.settings().model);
}

inline bool can(const Config& config, Capability capability) {
  return model_of(config).capabilities.contains(capability);
}

inline Parts parts_of(const Config& config) {
  const Model& model = model_of(config);
  Parts parts = model.parts;
  if (model.more_properties)
    std::ranges::copy(model.more_properties(config), std::back_inserter(parts.properties));
  return parts;
}

}  // namespace kelpie::detail
