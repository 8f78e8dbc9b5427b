#pragma once

#include <map>

#include "config/toml_reader.hpp"
#include "kelpie/config.hpp"

namespace kelpie::detail {

/// A config's [schedule]: keys whose values change during a run.
struct Schedule {
  static constexpr std::size_t kMostPoints = 10'000;

  /// Straight between its points, and level before and after them. Two at one step make a jump.
  struct Course {
    Table points;  ///< Each a step and a value.
    std::string origin;
  };
  std::map<std::string, Course> courses;  ///< By key.

  /// Of `schedule.KEY`. Throws InputError.
  void assign(const Settings& settings, const Assignment& assignment);
  /// Each key, with its points as TOML.
  [[nodiscard]] std::map<std::string, std::string> as_text() const;
};

/// Why a key cannot change during a run, or "".
std::string why_fixed(const Key& key);

/// Of each scheduled key, for the step that starts at `step`.
std::vector<double> scheduled_values(const Config& config, std::uint64_t step);
/// The config with those.
Config at_step(const Config& config, std::uint64_t step);
/// The first later step that may have other values, or UINT64_MAX.
std::uint64_t next_change(const Config& config, std::uint64_t step);

}  // namespace kelpie::detail
