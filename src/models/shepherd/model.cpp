#include "models/common/model.hpp"

#include "models/common/common_keys.hpp"
#include "models/shepherd/scenario.hpp"
#include "models/shepherd/traits.hpp"

namespace kelpie::detail {
namespace {

constexpr double kFarthest = 1e7;

/// In the order of herding::Strategy.
std::vector<std::string> strategies() {
  return {"global", "local", "gather", "navigate", "cage", "steered", "replay"};
}

Key trait_key(const std::string& name, std::string fallback, std::string help, double least = 0,
              double most = Key::kLargest) {
  return {
      "sheep." + name, Key::Kind::distribution, std::move(fallback), std::move(help), least, most,
      {"file"}};
}

std::vector<Key> ground_keys() {
  using enum Key::Kind;
  return {
      {"obstacles.spheres", table, "[]", "Discs, each `[x, y, radius]`", -kFarthest, kFarthest},
      {"obstacles.fences", table, "[]", "Each `[x0, y0, x1, y1]`, with any more corners after",
       -kFarthest, kFarthest},
      {"obstacles.fence_width", number, "0.2", "How thick a fence is", 0.002, kFarthest},
      {"obstacles.cover", number, "0", "Share of [0, L]² under further discs, placed by the seed",
       0, 0.4},
      {"obstacles.radius", number, "1", "Of those", 1e-3, kFarthest},
      {"obstacles.margin", number, "2", "How near an obstacle or fence a sheep starts to shy away",
       1e-3, kFarthest},
      {"obstacles.strength", number, "1",
       "Weight of that at the surface, beside 1 for its step; it fades to 0 at the margin"},
      {"pen.gate",
       number,
       "none",
       "Fences the goal in, but for a gate this wide",
       1e-3,
       kFarthest,
       {"none"}},
      {"pen.bearing", number, "45", "Of the gate from the goal, anticlockwise from x", -360, 360},
      {"pen.hold", number, "0.7",
       "A sheep within this share of the pen's radius stays there, unheeded by the rest", 0, 1},
  };
}

std::vector<Key> shepherd_keys() {
  using enum Key::Kind;
  return {
      {"space.dimensions", integer, "2", "Sheep keep to the ground", 2, 2},
      {"space.boundary", word, "open", "The field has no walls", 0, 0, {"open"}},
      {"space.size",
       number,
       "150",
       "L. Sheep start in the upper right quarter of [0, L]², dogs in the lower left. `auto` is "
       "150 up to N = 200, and then keeps the density",
       1e-3,
       kFarthest,
       {"auto"}},
      count_key("46", "N, the number of sheep"),
      {"sheep.neighbours",
       integer,
       "all",
       "n, how many nearest sheep each is drawn to",
       0,
       2e9,
       {"all", "file"}},
      {"sheep.neighbour_share",
       distribution,
       "none",
       "n / N, in place of `sheep.neighbours`; n is rounded, and kept from 1 to N - 1",
       0,
       1,
       {"none"}},
      trait_key("dog_radius", "65", "r_s. A dog this near alarms a sheep", 1e-3, kFarthest),
      trait_key("repulsion_radius", "2", "r_a. Sheep this near repel each other", 1e-3, kFarthest),
      trait_key("repulsion", "2", "ρ_a, the weight of that repulsion"),
      trait_key("attraction", "1.05", "c, the weight of the pull to the neighbours' centre"),
      trait_key("fear", "1", "ρ_s, the weight of the push from the dogs"),
      trait_key("inertia", "0.5", "h, the weight of the last heading"),
      trait_key("noise", "0.3", "e, the weight of a random direction, for dogs too"),
      trait_key("speed", "1", "δ, the length of a sheep's step", 1e-3, 1e3),
      trait_key("graze_chance", "0.05", "p, the chance that a calm sheep takes a step", 0, 1),
      trait_key("alignment", "0", "The weight of the neighbours' heading"),
      {"sheep.aligned_with",
       integer,
       "all",
       "How many of the n it picks afresh for that",
       1,
       32,
       {"all"}},
      {"sheep.ignores_dog",
       number,
       "0",
       "Share of the sheep, those with the lowest ids, that dogs do not push",
       0,
       1,
       {"file"}},
      {"sheep.dt", number, "1", "The time that a step stands for, in files and in a replay",
       Key::kSmallest},
      {"sheep.start_size",
       number,
       "auto",
       "Edge of the square that sheep start in; `auto` is L / 2",
       0,
       kFarthest,
       {"auto"}},
      {"sheep.start_distance",
       number,
       "auto",
       "From the goal to that square's centre, along the diagonal; `auto` puts it at (3L/4, 3L/4)",
       0,
       kFarthest,
       {"auto"}},
      {"dogs.count", integer, "1", "Number of dogs", 0, 1e6},
      {"dogs.strategy", word, "global", "How dogs choose where to go", 0, 0, strategies()},
      {"dogs.speed", number, "1.5", "δ_s, the length of a dog's step", 0, 1e3},
      {"dogs.nearest", integer, "20", "n_s, how many sheep a `local` dog attends to", 1, 2e9},
      {"dogs.blind_angle", number, "90", "β, the full width of a `local` dog's blind sector", 0,
       360},
      {"dogs.flock_size",
       word,
       "remaining",
       "The N in a `local` dog's N^(2/3) and sqrt(N): the sheep `remaining`, or those `attended` "
       "to",
       0,
       0,
       {"remaining", "attended"}},
      {"dogs.standoff",
       number,
       "auto",
       "How far behind their sheep `gather` and `navigate` dogs keep; `auto` is 2 r_s / 3, or for "
       "`navigate` the less of 4 r_a and r_s / 2",
       1e-3,
       kFarthest,
       {"auto"}},
      {"dogs.stand_distance",
       number,
       "auto",
       "A `global` or `local` dog this near a sheep stands; `auto` is 3 r_a",
       0,
       3 * kFarthest,
       {"auto"}},
      {"dogs.creep", number, "0",
       "The step that a standing dog takes all the same, the way it was going", 0, 1e3},
      {"dogs.called", integer, "0", "With 1, the first dog leaves its strategy and runs to a point",
       0, 1},
      {"dogs.call_x", number, "0", "Of that point", -1e7, 1e7},
      {"dogs.call_y", number, "0", "Of that point", -1e7, 1e7},
      {"dogs.bars",
       integer,
       "auto",
       "Across a `cage`; `auto` suits the number of dogs",
       0,
       1e4,
       {"auto"}},
      {"dogs.pace",
       number,
       "auto",
       "The step of a `cage`'s rear; `auto` is 0.45 δ",
       1e-6,
       1e3,
       {"auto"}},
      {"goal.radius",
       number,
       "10",
       "Radius of the goal, which is at the origin; `auto` is 10 + 2 sqrt(N), a pen that holds the "
       "flock",
       0,
       kFarthest,
       {"auto"}},
      {"goal.test",
       word,
       "centre",
       "What must be in the goal: the flock's `centre`, or `all` its sheep",
       0,
       0,
       {"centre", "all"}},
  };
}

Look look_of_herd(const Config& config) {
  Look look = look_of_space(config);
  look.marks = Look::Marks::dots;
  look.goal_radius = goal_radius_of(config);
  for (const Barrier& barrier : Landscape(with_usual_sheep(config)).barriers) look.add(barrier);
  return look;
}

}  // namespace

Model shepherd_model() {
  Model model = {
      {"shepherd", keys_of({run_keys(), shepherd_keys(), ground_keys(), start_file_keys()},
                           {{"steps", "8000"}})},
      [](const Config& config) { return std::make_unique<ShepherdScenario>(config); },
      "dogs.count",
      look_of_herd};
  fix_keys(model.keys,
           {"space.", "agents.", "goal.", "dogs.count", "sheep.dt", "sheep.start_size",
            "sheep.start_distance", "sheep.ignores_dog", "obstacles.cover", "obstacles.radius",
            "obstacles.fence_width", "pen.gate", "pen.bearing", "pen.hold"});
  model.more_properties = traits_of;
  model.replays = [](const Config& config) { return config.word("dogs.strategy") == "replay"; };
  model.cuda_batch = run_herds_side_by_side;
  using enum Capability;
  declare(model, {reference, success, obstacles, goal, gpu_batches, steering});
  return model;
}

}  // namespace kelpie::detail
