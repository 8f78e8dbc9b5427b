#pragma once

#include <cstdint>
#include <string>
#include <variant>
#include <vector>

#include "kelpie/key.hpp"

namespace kelpie::detail {

using Table = std::vector<std::vector<double>>;
using Names = std::vector<std::string>;
/// A seed is held as the signed integer with the same bits.
using Value = std::variant<std::int64_t, double, std::string, std::vector<double>, Table, Names>;

/// Converts a value to the key's kind and checks its range. Throws InputError with the bare cause.
Value checked(const Key& key, Value value);

/// Whether it takes `true` or `false`, which it holds as words.
inline bool is_flag(const Key& key) {
  return key.kind == Key::Kind::word &&
         (key.words == Names{"false", "true"} || key.words == Names{"auto", "false", "true"});
}

std::string to_toml(const Key& key, const Value& value);

/// What the key accepts, in words.
std::string accepted_by(const Key& key);

/// The candidate closest to `text`, or "" if none is close.
std::string nearest_name(const std::string& text, const std::vector<std::string>& candidates);

}  // namespace kelpie::detail
