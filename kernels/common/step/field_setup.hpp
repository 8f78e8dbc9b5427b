#pragma once

#include <vector>

#include "kernels/common/step/fields.hpp"

namespace kelpie::detail {

struct FieldSetup {
  FieldGrid grid;
  std::vector<Spreading> spreading;  ///< By field.
  std::vector<std::uint8_t> open;    ///< By cell.
};

/// Turns a mark for each cell, not 0 for a wall, into a FieldSetup's `open`.
std::vector<std::uint8_t> count_open_cells(const FieldGrid& grid,
                                           const std::vector<std::uint8_t>& walls);

}  // namespace kelpie::detail
