#include "models/common/model.hpp"

#include "models/common/common_keys.hpp"
#include "models/lattice/scenario.hpp"

namespace kelpie::detail {
namespace {

Look look_of_lattice(const Config& config) {
  Look look = look_of_space(config);
  look.marks = Look::Marks::cells;
  const Point low = {-0.5, -0.5, 0};
  look.corners = {low, low + (look.corners->second - look.corners->first)};
  look.rocks = rocks_of(config);
  return look;
}

}  // namespace

Model lattice_model() {
  using enum Key::Kind;
  const std::vector<Key> keys = {
      {"space.dimensions", integer, "2", "The lattice is flat", 2, 2},
      {"space.boundary", word, "fence", "Moves off the lattice are barred", 0, 0, {"fence"}},
      {"space.size", per_axis, "75", "Cells along each side. Positions are cell indices from 0", 1,
       46000},
      count_key("281", "Number of sheep"),
      {"lattice.tourists", integer, "0", "Number of tourists", 0, 2e9},
      {"lattice.window", integer, "15", "Side of the square that an agent sees; odd", 1, 255},
      {"lattice.moves",
       word,
       "von-neumann",
       "4 moves and staying, or 8 and staying",
       0,
       0,
       {"von-neumann", "moore"}},
      {"lattice.update",
       word,
       "parallel",
       "All agents at once, or one after another in row order, on the CPU only",
       0,
       0,
       {"parallel", "sequential"}},
      {"lattice.attraction", number, "1", "Weight of a sheep's pull to the sheep it sees", -1e3,
       1e3},
      {"lattice.fear", number, "10", "Weight of its flight from tourists", 0, 1e3},
      {"lattice.curiosity", number, "0.2", "Weight of a tourist's pull to the sheep it sees", -1e3,
       1e3},
      {"lattice.panic_distance", integer, "2",
       "A sheep that sees a tourist within this Manhattan distance may not stay", 0, 255},
      {"lattice.rocks", table, "[]",
       "Blocked cells, each `[x, y]`, or blocked rectangles, each `[x0, y0, x1, y1]`", 0, 46000},
      {"lattice.rock_share", number, "0", "Chance that any other cell is blocked", 0, 1},
  };
  Model model = {{"lattice", keys_of({run_keys(), keys, start_file_keys()}, {{"steps", "50"}})},
                 [](const Config& config) { return std::make_unique<LatticeScenario>(config); },
                 "lattice.tourists",
                 look_of_lattice};
  fix_keys(model.keys, {"space.", "agents.", "lattice.tourists", "lattice.rock_share"});
  using enum Capability;
  declare(model, {reference});
  return model;
}

}  // namespace kelpie::detail
