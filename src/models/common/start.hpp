// How a config and its starting file come together.
#pragma once

#include "kelpie/config.hpp"
#include "start/start_file.hpp"

namespace kelpie::detail {

/// Those that a start and an import share.
void read_table_keys(const Config& config, StartRequest& request);

/// Nothing if the config has no starting file.
std::optional<StartRequest> start_request(const Config& config);

/// The config with its starting file read, unless it has been, and with the count that the file
/// sets. Throws InputError.
Config with_start(const Config& config);

/// A stored config ends in a comment for each of its starting files, which gives its hash.
std::string start_comment(const StartFile& start);
/// Those comments of a stored config.
std::string start_comments_in(std::string_view stored);

/// The seed of a run's steps. It is the config's, unless the run would then draw again the noise
/// that led to its start.
std::uint64_t noise_seed_of(const Config& config);

}  // namespace kelpie::detail
