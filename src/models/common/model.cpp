#include "models/common/model.hpp"

#include <fmt/format.h>

#include "models/common/obstacles.hpp"

namespace kelpie::detail {
namespace {

std::vector<Key> keys_brought_by(Capability capability, const Parts& parts) {
  using enum Key::Kind;
  if (capability == Capability::obstacles) return obstacle_keys();
  if (capability == Capability::spacing) {
    Key radius = {"agents.radius", number, "0",
                  "No two agents start with their discs of this radius overlapping, or over an "
                  "obstacle. It may name a property"};
    for (const Parts::Property& property : parts.properties) radius.words.push_back(property.name);
    radius.schedulable = false;
    return {radius};
  }
  if (capability != Capability::goal || !(parts.goal_radius > 0)) return {};
  return {{"goal.radius", number, fmt::format("{}", parts.goal_radius), "Radius of the goal"},
          {"goal.centre", per_axis, "0", "Centre of the goal", -Key::kLargest}};
}

}  // namespace

void declare(Model& model, const Capabilities& capabilities) {
  model.capabilities = capabilities;
  if (!capabilities.contains(Capability::neighbour_rule)) return;
  for (const Capability capability : capabilities) {
    const std::vector<Key> brought = keys_brought_by(capability, model.parts);
    const auto clashes = [&](const Key& own) {
      return std::ranges::any_of(brought,
                                 [&](const Key& key) { return names_clash(key.name, own.name); });
    };
    if (std::ranges::any_of(model.keys, clashes)) {
      model.capabilities.erase(capability);
    } else {
      model.keys.insert(model.keys.end(), brought.begin(), brought.end());
    }
  }
  if (!model.capabilities.contains(Capability::spacing)) return;
  for (Key& key : model.keys) {
    if (key.name == "space.boundary") key.kind = Key::Kind::word_per_axis;
    if (key.name != "agents.placement") continue;
    key.words.emplace_back("lattice");
    key.help += ". A `lattice` fills the box evenly";
  }
}

Capabilities capabilities_of(const Uses& uses, const Parts& parts) {
  using enum Capability;
  Capabilities capabilities = {neighbour_rule, obstacles, spacing, ranks};
  if (uses.finishes) capabilities.insert(success);
  if (parts.goal_radius > 0) capabilities.insert(goal);
  return capabilities;
}

}  // namespace kelpie::detail
