#pragma once

#include <algorithm>
#include <filesystem>
#include <map>

#include "config/schedule.hpp"
#include "config/sweep_table.hpp"
#include "kelpie/config.hpp"

namespace kelpie::detail {

class StartFile;

/// A model, as far as its configs know it.
struct KeySet {
  std::string name;
  std::vector<Key> keys;
  /// For a model in Python: what `model` is to say, if not its name; its [python] table; its hash.
  std::string origin = {};
  std::string declaration = {};
  std::string hash = {};
  /// Keys of the engine whose names a user's model has for its own ends.
  Names taken_keys = {};
};

/// The origin of the seed of one run of a study.
inline constexpr const char* kSetBySweep = "the sweep";

struct Setting {
  const Key* key;
  Value value;
  std::string origin;  ///< Empty for a default.
};

/// What a Config holds.
struct Settings {
  const KeySet* model = nullptr;
  std::shared_ptr<const KeySet> owned_model;  ///< One that is not in the catalogue.
  /// The name of a model that has this key, or "".
  std::string (*owner_of)(const std::string& key) = nullptr;
  std::string source;  ///< The name of the file or preset.
  std::map<std::string, Setting, std::less<>> values;
  SweepTable sweep;
  Schedule schedule;
  /// The starting file as it was last read, so that work reads it once and agrees on it.
  std::shared_ptr<const StartFile> start;

  [[nodiscard]] const Setting& at(std::string_view key) const;
  [[nodiscard]] bool has(std::string_view key) const { return values.contains(key); }
  [[nodiscard]] bool given(std::string_view key) const { return !at(key).origin.empty(); }
  /// Whether a key of that name means what the engine does by it.
  [[nodiscard]] bool is_usual(std::string_view key) const {
    return std::ranges::count(model->taken_keys, key) == 0;
  }

  /// Checks and applies the assignments of one file or one --set. File names are relative to
  /// `folder`. Setting a key that an earlier source made an axis narrows the axis to that value,
  /// and ends its schedule.
  void assign(const std::vector<Assignment>& assignments, const std::filesystem::path& folder);

  /// The key of that name, or an InputError that suggests a near one.
  [[nodiscard]] const Key& key_named(const std::string& name, const std::string& origin) const;
};

/// An assignment's value, checked against its key. Throws InputError.
Value value_for(const Key& key, const Assignment& assignment, const std::filesystem::path& folder);

/// The settings of a model with every key at its default.
Settings default_settings(const KeySet& model);

}  // namespace kelpie::detail
