#pragma once

#include "config/settings.hpp"
#include "run/job.hpp"

namespace kelpie::detail {

const KeySet& import_keys();

struct Imported {
  std::size_t animals = 0;
  std::size_t frames = 0;
};

/// Turns tables of tracks into a run, and tells the monitor what it read. Throws InputError.
/// Messages call the table `shown_as`, if that is not empty.
Imported import_tracks(const Names& tables, const std::vector<std::string>& overrides,
                       const std::filesystem::path& output, bool overwrite, Monitor& monitor,
                       const std::string& shown_as = "");

}  // namespace kelpie::detail
