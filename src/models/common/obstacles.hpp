// Fences and spheres, as a config lays them out.
#pragma once

#include "kelpie/config.hpp"
#include "kelpie/key.hpp"
#include "kernels/geometry/barrier.hpp"

namespace kelpie::detail {

inline constexpr std::size_t kMostBarriers = 10'000;

std::vector<Key> obstacle_keys();

/// Each throws InputError.
std::vector<Barrier> spheres_of(const Config& config, const Space& space);
std::vector<Barrier> fences_of(const Config& config);
/// The spheres and then the fences of a model with a neighbour rule, if it can have them.
std::vector<Barrier> barriers_of(const Config& config, const Space& space);

}  // namespace kelpie::detail
