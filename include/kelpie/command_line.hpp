#pragma once

namespace kelpie {

/// The `kelpie` command, for programs that add models of their own. Returns its exit status.
int command_line(int argc, const char* const* argv);

}  // namespace kelpie
