#pragma once

#include "io/run_reader.hpp"

namespace kelpie::detail {

/// Writes frames as a VTKHDF 2.0 series of point clouds, with velocity, species and id.
void write_vtkhdf(const RunReader& run, const std::vector<std::size_t>& frames,
                  const std::filesystem::path& path);

}  // namespace kelpie::detail
