// Keys that hold arrays. A small one is read into the config, and so is stored with its runs. A
// field's is too large for that, so its key holds "PATH#HASH".
#pragma once

#include <filesystem>

#include "config/value.hpp"

namespace kelpie::detail {

inline constexpr std::size_t kMostInAnArray = 500'000;

/// What a key of either kind holds for a file's name. Throws InputError, as does the next.
Value value_from_npy(const Key& key, const std::string& name, const std::filesystem::path& folder);

/// As TOML, but of "PATH#HASH" just the hash: all that results depend on.
std::string content_of(const Key& key, const Value& value);

/// The numbers of "PATH#HASH", which must have that shape and still have that hash.
std::vector<double> numbers_in_npy(const std::string& value, const std::vector<std::size_t>& shape);

}  // namespace kelpie::detail
