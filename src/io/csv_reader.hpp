#pragma once

#include <filesystem>

#include "kelpie/state.hpp"

namespace kelpie::detail {

/// Reads a flock from columns x, y[, z] and optionally vx, vy[, vz], as people and spreadsheets
/// save them. Without velocity columns the velocities are left empty. Throws InputError.
State read_agents_csv(const std::filesystem::path& path, int dimensions);

}  // namespace kelpie::detail
