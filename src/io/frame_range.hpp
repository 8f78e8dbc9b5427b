#pragma once

#include "io/run_reader.hpp"

namespace kelpie::detail {

/// The frames that `text` names: a number, or FIRST:END[:STEP] as in Python, with negative numbers
/// counting from the end. Throws InputError if that is none, or out of range.
std::vector<std::size_t> frames_named(const std::string& text, const RunReader& run);

}  // namespace kelpie::detail
