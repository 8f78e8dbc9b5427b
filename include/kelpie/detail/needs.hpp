// What kernels ask of a rule's type. Not public API.
#pragma once

#include "kelpie/rule.hpp"

namespace kelpie::detail {

inline constexpr int kMostSpecies = 64;

template <class Rule>
concept HasOutsiders = requires { Rule::kHasOutsiders; };

template <class Rule>
constexpr Uses uses_of() {
  Uses uses;
  if constexpr (requires { requires std::is_same_v<decltype(Rule::kUses), const Uses>; })
    uses = Rule::kUses;
  if (HasOutsiders<Rule>) uses.species = 2;
  return uses;
}

/// The same as numbers, which GPU code may read.
template <class Rule>
struct Needs {
  static constexpr int kProperties = uses_of<Rule>().properties;
  static constexpr int kSpecies = uses_of<Rule>().species;
  static constexpr int kFields = uses_of<Rule>().fields;
  static constexpr int kSums = uses_of<Rule>().sums;
  static constexpr int kBests = uses_of<Rule>().bests;
  static constexpr bool kFinishes = uses_of<Rule>().finishes;
  static constexpr bool kStarts = uses_of<Rule>().starts;
  static constexpr bool kBirths = uses_of<Rule>().births;
  static constexpr bool kDeaths = uses_of<Rule>().deaths;
  static constexpr bool kNearest = uses_of<Rule>().nearest;
  static constexpr bool kAllPairs = uses_of<Rule>().all_pairs;
  static constexpr int kPhases = uses_of<Rule>().phases;
  static constexpr bool kClaims = uses_of<Rule>().claims >= 0;
  static constexpr bool kDelays = uses_of<Rule>().delays > 0;
  static constexpr bool kChooses = uses_of<Rule>().chosen > 0;
  static constexpr bool kVoronoi = uses_of<Rule>().voronoi;
  static constexpr bool kChecks = requires { Rule::kChecks; };

  static_assert(kSpecies >= 1 && kSpecies <= kMostSpecies, "a rule has from 1 to 64 species");
  static_assert(kPhases >= 1 && kPhases <= 256, "a step has from 1 to 256 phases");
  static_assert(!kClaims || uses_of<Rule>().claims + 2 <= kProperties,
                "claims take two properties");
  static_assert(kFields <= 32, "a rule has at most 32 fields");
};

}  // namespace kelpie::detail
