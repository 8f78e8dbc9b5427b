#include "kernels/common/step/field_setup.hpp"

namespace kelpie::detail {

std::vector<std::uint8_t> count_open_cells(const FieldGrid& grid,
                                           const std::vector<std::uint8_t>& walls) {
  std::vector<std::uint8_t> open;
  open.reserve(grid.size());
  for (int z = 0; z < grid.cells[2]; ++z) {
    for (int y = 0; y < grid.cells[1]; ++y) {
      for (int x = 0; x < grid.cells[0]; ++x) {
        int count = 0;
        grid.for_each_around(x, y, z, [&](std::size_t cell) { count += walls[cell] == 0 ? 1 : 0; });
        open.push_back(walls[open.size()] != 0 ? kWall : count);
      }
    }
  }
  return open;
}

}  // namespace kelpie::detail
