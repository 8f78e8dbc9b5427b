#pragma once

#include "backend/roundup_rule.hpp"
#include "kelpie/model.hpp"

namespace kelpie {

inline Config roundup_config(const std::vector<std::string>& overrides) {
  const auto rule = [](const Config& config) {
    return Roundup{static_cast<float>(config.number("roundup.line")),
                   static_cast<float>(config.number("roundup.speed"))};
  };
  const std::vector<Key> keys = {{"roundup.line", Key::Kind::number, "1e6", ""},
                                 {"roundup.speed", Key::Kind::number, "0.25", ""}};
  const Parts parts = {.properties = {{"stray"}, {"friend"}, {"spread"}, {"gap"}},
                       .species = {{"dogs", 3}},
                       .goal_radius = 2};
  [[maybe_unused]] static const bool added = (add_model("roundup", keys, parts, rule), true);
  return Config::parse(
      "model = 'roundup'\nsteps = 3\nspace = { dimensions = 2, boundary = 'open', size = 40 }",
      overrides);
}

}  // namespace kelpie
