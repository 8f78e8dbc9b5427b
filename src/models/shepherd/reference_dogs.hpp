// The dogs' strategies, and what the sheep's reference shares with them.
#pragma once

#include "models/shepherd/reference.hpp"
#include "reference/all_pairs.hpp"

namespace kelpie::detail {

struct Intent {
  int mode = 0;  ///< Standing, driving or collecting.
  Bounded target;
  std::vector<std::size_t> group;  ///< The sheep that the dog attends to.
  Bounded centre;                  ///< Theirs.
};

Intent intent_of(const HerdFacts& facts, const State& state, std::size_t dog, CloseCalls& calls);

/// How many dogs gather, and which sheep.
struct Gathering {
  std::size_t dogs;
  std::function<bool(std::size_t)> is_astray;
};
Intent intent_of_gather_dog(const Config& config, const State& state, std::size_t dog,
                            const Gathering& gathering, CloseCalls& calls);

inline Bounded left_of(const Bounded& way) { return {{-way.value[1], way.value[0]}, way.error}; }
/// 1 if `point` is to the left of `way`, and else -1.
double side_of(const Bounded& point, const Bounded& way, CloseCalls& calls);

/// The direction of the sum of the unit vectors away from `others`.
Bounded away_from(const std::vector<Seen>& others);

bool is_delivered(const State& state, std::size_t sheep);
/// The sheep still out within `radius` of an agent, itself excepted.
std::vector<Seen> sheep_near(const State& state, std::size_t viewer, double radius,
                             CloseCalls& calls);
/// The kernels round positions to a fraction of a step before they add them up.
Bounded centre_of(const Config& config, const State& state, const std::vector<std::size_t>& sheep);
/// The sheep farthest from `centre`.
Point farthest_of(const State& state, const std::vector<std::size_t>& sheep, const Bounded& centre,
                  CloseCalls& calls);
std::vector<std::size_t> sheep_still_out(const State& state);

}  // namespace kelpie::detail
