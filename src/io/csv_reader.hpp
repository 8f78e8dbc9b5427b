#pragma once

#include <filesystem>

#include "kelpie/state.hpp"
#include "ranks/ranks.hpp"

namespace kelpie::detail {

/// Reads a flock from columns x, y[, z] and optionally vx, vy[, vz], as people and spreadsheets
/// save them. Without velocity columns the velocities are left empty. Every row is checked and
/// counted, but only those in `kept` are returned. Throws InputError.
State read_agents_csv(const std::filesystem::path& path, int dimensions, Portion kept);

}  // namespace kelpie::detail
