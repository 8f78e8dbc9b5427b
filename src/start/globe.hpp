#pragma once

#include "start/tracks.hpp"

namespace kelpie::detail {

/// Turns longitudes and latitudes into metres east and north of a centre on WGS 84, which is
/// `tracks.map_centre`, and is their middle if that is not set. Throws InputError.
void project_to_metres(Tracks& tracks, const StartRequest& request);

}  // namespace kelpie::detail
