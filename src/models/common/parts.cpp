#include "models/common/parts.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "base/text.hpp"
#include "models/common/common_keys.hpp"
#include "models/common/model.hpp"
#include "models/common/scenario.hpp"

namespace kelpie::detail {
namespace {

/// Names become keys, HDF5 paths and CSV columns, beside these.
void require_good_names(const Parts& parts) {
  std::set<std::string> taken = {"x",     "y",     "z",      "vx",      "vy",       "vz",
                                 "id",    "step",  "box",    "species", "position", "velocity",
                                 "image", "cells", "agents", "sweep",   "none"};
  const auto require_each = [&](const auto& list) {
    for (const auto& part : list) {
      const std::string& name = part.name;
      if (name.empty() || name[0] < 'a' ||
          name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_") != std::string::npos) {
        throw InputError(in_quotes(name) +
                         " must be lower-case letters, digits and _, and start with a letter");
      }
      if (!taken.insert(name).second) throw InputError("the name " + name + " is taken");
    }
  };
  require_each(parts.properties);
  require_each(parts.species);
  require_each(parts.fields);
}

std::vector<Key> field_keys(const Parts& parts) {
  using enum Key::Kind;
  std::vector<Key> keys = {
      {"fields.cells",
       per_axis,
       "auto",
       "Cells along each axis of the box; `auto` makes them about 1 long",
       1,
       1e6,
       {"auto"}},
      {"walls.boxes", table, "[]",
       "Walled cells, each `[x0, y0, x1, y1]` or `[x0, y0, z0, x1, y1, z1]`", -Key::kLargest},
      {"walls.corridors", table, "[]",
       "If there are any, all else is wall. Each is two points as for a box, and then a width",
       -Key::kLargest},
  };
  for (const Parts::Field& field : parts.fields) {
    const std::string prefix = "fields." + field.name;
    keys.push_back({prefix + ".diffusion", number, fmt::format("{}", field.diffusion),
                    "Share of a cell that spreads to those around it in a step", 0, 1});
    keys.push_back({prefix + ".evaporation", number, fmt::format("{}", field.evaporation),
                    "Share that is lost in a step", 0, 1});
    keys.push_back({prefix + ".start", table_or_npy, "[]",
                    "Discs or spheres where it is not 0, each a centre, a radius and a level; or a "
                    "`.npy` file with every cell",
                    -Key::kLargest});
  }
  return keys;
}

}  // namespace

std::vector<Key> part_keys(const Parts& parts, const Uses& uses) {
  using enum Key::Kind;
  const auto require_count = [](const char* kind, std::size_t named, int used) {
    if (named == static_cast<std::size_t>(used)) return;
    throw InputError(fmt::format("the rule uses {} {}, but its Parts name {}", used, kind, named));
  };
  require_count("properties", parts.properties.size(), uses.properties);
  require_count("fields", parts.fields.size(), uses.fields);
  if (!parts.species.empty() || uses.species > 2)
    require_count("species after the flock", parts.species.size(), uses.species - 1);
  require_good_names(parts);

  std::vector<Key> keys;
  for (const Parts::Property& property : parts.properties) {
    keys.push_back({"properties." + property.name, distribution, property.start,
                    property.help.empty() ? "Its value at the start" : property.help,
                    -Key::kLargest});
  }
  for (const Parts::Species& species : parts.species) {
    keys.push_back({species.name + ".count", integer, std::to_string(species.count),
                    "Their number at the start", 0, 2e9});
    for (const Parts::Property& property : parts.properties) {
      keys.push_back({species.name + ".properties." + property.name,
                      distribution,
                      "same",
                      "Its value at the start, if not the flock's",
                      -Key::kLargest,
                      Key::kLargest,
                      {"same"}});
    }
  }
  if (uses.births) {
    keys.push_back({"population.limit", integer, "10000000",
                    "A run whose births take it past this many agents stops, and keeps its frames",
                    1, 2e9});
  }
  return keys_of({parts.fields.empty() ? std::vector<Key>() : field_keys(parts), fixed(keys)});
}

Counts named_species_counts(const Config& config) {
  Counts counts;
  for (const Parts::Species& species : model_of(config).parts.species)
    counts.push_back(config.integer(species.name + ".count"));
  return counts;
}

PropertyStarts::PropertyStarts(const Config& config, const Parts& parts)
    : seed_(config.integer("seed")) {
  const auto start_of = [&](const std::string& key) {
    if (config.word(key).empty()) return Distribution{.first = config.number(key)};
    return *Distribution::from_text(config.word(key));
  };
  for (const Parts::Property& property : parts.properties) {
    const std::string key = "properties." + property.name;
    std::vector<Distribution>& starts = starts_.emplace_back(
        1, config.settings().has(key)
               ? start_of(key)
               : Distribution::from_text(property.start).value_or(Distribution()));
    for (const Parts::Species& species : parts.species) {
      const std::string own = species.name + "." + key;
      const bool differs = config.settings().has(own) && config.word(own) != "same";
      starts.push_back(differs ? start_of(own) : starts[0]);
    }
  }
}

float PropertyStarts::of(int species, std::size_t id, std::size_t property) const {
  const Distribution& start =
      starts_[property][std::min<std::size_t>(species, starts_[property].size() - 1)];
  const auto first = static_cast<float>(start.first);
  const auto second = static_cast<float>(start.second);
  if (start.kind == Distribution::Kind::constant) return first;
  const Draw<float> draw(seed_, id, property, kStartProperty);
  if (start.kind == Distribution::Kind::uniform)
    return mul_add(second - first, draw.uniform(0), first);
  return mul_add(second, draw.normal<2>()[0], first);
}

}  // namespace kelpie::detail
