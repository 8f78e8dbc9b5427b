#pragma once

#include "sweep/cell_totals.hpp"

namespace kelpie::detail {

/// The first outcome of each cell, for people: a map for two axes, and otherwise a table.
std::string summary_of(const Plan& plan, const Cells& cells);

}  // namespace kelpie::detail
