#pragma once

#include <map>

#include "base/space.hpp"
#include "kelpie/config.hpp"
#include "kelpie/key.hpp"

namespace kelpie::detail {

/// Joins lists of keys, then replaces the defaults named in `fallbacks`.
std::vector<Key> keys_of(std::initializer_list<std::vector<Key>> lists,
                         const std::map<std::string, std::string>& fallbacks = {});

/// The keys of every model.
std::vector<Key> run_keys();
/// The keys of every model whose agents fly or swim through continuous space.
std::vector<Key> flock_keys();

Key count_key(std::string fallback, std::string help);
std::vector<Key> start_file_keys();

/// Keeps these from being scheduled. A name that ends in a dot stands for all in that table.
void fix_keys(std::vector<Key>& keys, const std::vector<std::string>& names);
/// All of them.
std::vector<Key> fixed(std::vector<Key> keys);

/// From `space.boundary`. A list must have that many `dimensions`, unless they are 0.
Boundaries boundaries_of(const Config& config, int dimensions);
Space space_of(const Config& config);

}  // namespace kelpie::detail
