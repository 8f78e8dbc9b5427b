#include "models/common/common_keys.hpp"

#include <fmt/format.h>

#include "config/settings.hpp"
#include "measure/measure_plan.hpp"

namespace kelpie::detail {

std::vector<Key> keys_of(std::initializer_list<std::vector<Key>> lists,
                         const std::map<std::string, std::string>& fallbacks) {
  std::vector<Key> keys;
  for (const std::vector<Key>& list : lists) keys.insert(keys.end(), list.begin(), list.end());
  for (Key& key : keys) {
    if (fallbacks.contains(key.name)) key.fallback = fallbacks.at(key.name);
  }
  return keys;
}

void fix_keys(std::vector<Key>& keys, const std::vector<std::string>& names) {
  for (Key& key : keys) {
    for (const std::string& name : names)
      key.schedulable &= name.ends_with('.') ? !key.name.starts_with(name) : key.name != name;
  }
}

std::vector<Key> fixed(std::vector<Key> keys) {
  for (Key& key : keys) key.schedulable = false;
  return keys;
}

std::vector<Key> run_keys() {
  using enum Key::Kind;
  const std::vector<Key> own = {
      {"seed", seed, "1", "Decides every random draw"},
      {"steps", integer, "100", "Steps to take, or the limit for a model that ends by itself", 0,
       1e15},
      {"output.every", integer, "10",
       "Steps between frames. The start and the end are always frames; 0 writes none", 0, 1e15},
      {"output.compression", integer, "0", "Deflate level of the frames; 0 is none, and fastest", 0,
       9},
      {"checkpoint.every", integer, "0",
       "Steps between checkpoints, or in a sweep runs; 0 leaves it to the timer", 0, 1e15},
      {"checkpoint.minutes", number, "5",
       "Time between checkpoints; longer if they would take over 2% of it"},
  };
  return fixed(keys_of({own, recording_keys()}));
}

Key count_key(std::string fallback, std::string help) {
  // Far above what fits, so that the memory check gets to say how much would be needed.
  return {"agents.count", Key::Kind::integer, std::move(fallback), std::move(help), 0, 1e18};
}

std::vector<Key> start_file_keys() {
  using enum Key::Kind;
  return {
      {"agents.file", file, "\"\"", "Start from this table, array or run. It sets the count"},
      {"agents.columns", names, "[]",
       "The file's columns of position, then optionally of velocity; `[]` finds them by name"},
      {"agents.id_column", names, "[]",
       "Its column of ids, by heading or number; `headings` if each animal has its own columns, or "
       "`file` if each has its own file"},
      {"agents.time_column", names, "[]",
       "Its column of frames or times, or a date's and a clock's"},
      {"agents.time_unit",
       word,
       "auto",
       "Whether its times are `plain` numbers, or `days` as a spreadsheet counts them",
       0,
       0,
       {"auto", "plain", "days"}},
      {"agents.frame",
       integer,
       "auto",
       "Which of its frames, counted as in Python. `auto` is the last; `all` makes each row an "
       "agent",
       -1e15,
       1e15,
       {"auto", "all"}},
      {"agents.outsiders", names, "[]",
       "Which of its species are predators, dogs or tourists, or `none`; `[]` knows the usual "
       "ones"},
      {"agents.heading",
       word,
       "auto",
       "Its headings: `degrees` or `radians` anticlockwise from x, `compass` degrees clockwise "
       "from "
       "y, or `none` to ignore them",
       0,
       0,
       {"auto", "degrees", "radians", "compass", "none"}},
      {"agents.decimal_mark",
       word,
       "auto",
       "Its decimal mark; the other then separates thousands",
       0,
       0,
       {"auto", "point", "comma"}},
  };
}

std::vector<Key> flock_keys() {
  using enum Key::Kind;
  const std::vector<Key> own = {
      {"space.dimensions", integer, "3", "Number of axes", 2, 3},
      {"space.boundary",
       word,
       "periodic",
       "`periodic` wraps, `fence` pushes agents back, `open` has no edge",
       0,
       0,
       {"periodic", "fence", "open"}},
      {"space.size", per_axis, "10", "Edge length of the box, which is centred on the origin",
       Key::kSmallest},
      count_key("1000", "Number of agents in the flock"),
      {"agents.placement",
       word,
       "uniform",
       "`uniform` in the box, or `gaussian` about the origin",
       0,
       0,
       {"uniform", "gaussian"}},
      {"agents.spread", number, "3", "Deviation of a `gaussian` placement on each axis"},
      {"agents.velocity_spread", number, "1", "Deviation of each starting velocity component"},
  };
  return fixed(keys_of({own, start_file_keys()}));
}

Boundaries boundaries_of(const Config& config, int dimensions) {
  const auto named = [](const std::string& word) {
    return word == "periodic" ? Boundary::periodic
           : word == "fence"  ? Boundary::fence
                              : Boundary::open;
  };
  if (!config.settings().has("space.boundary")) return Boundary::open;
  const auto* words = std::get_if<Names>(&config.settings().at("space.boundary").value);
  if (words == nullptr) return named(config.word("space.boundary"));
  if (dimensions != 0 && std::ssize(*words) != dimensions) {
    config.refuse("space.boundary", fmt::format("has {} words, but space.dimensions is {}",
                                                words->size(), dimensions));
  }
  return {named(words->at(0)), named(words->at(1)),
          words->size() == 3 ? named(words->at(2)) : Boundary::open};
}

Space space_of(const Config& config) {
  const auto dimensions = static_cast<int>(config.integer("space.dimensions"));
  Space space = {dimensions, boundaries_of(config, dimensions)};
  std::ranges::copy(config.per_axis("space.size"), space.size);
  return space;
}

}  // namespace kelpie::detail
