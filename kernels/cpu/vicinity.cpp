#include "kernels/cpu/vicinity.hpp"

#include <algorithm>

namespace kelpie::detail {

void Vicinity::attach(const SortedAgents& agents, const Search& within) {
  searched = &agents;
  search = within;
  x_period = within.folded_period[0] > 0 ? 0 : agents.grid().axis[0].period;
  for (int image = 0; image < kImages; ++image) {
    for (int d = 0, place = 1; d < 3; ++d, place *= 3) {
      shifts[image][d] = static_cast<float>(image / place % 3 - 1) * agents.grid().axis[d].period;
    }
  }
}

void Vicinity::aim(const Bounds& bounds) {
  strip_count = 0;
  run_count = 0;
  if (searched->count() == 0) return;
  const Grid& grid = searched->grid();
  const CellSpan ys = search.span(grid, 1, bounds.low[1], bounds.high[1]);
  const CellSpan zs = search.span(grid, 2, bounds.low[2], bounds.high[2]);
  strips = strip_store_.reserve(static_cast<std::size_t>(ys.last - ys.first + 1) *
                                (zs.last - zs.first + 1));
  const float* x = searched->columns().position[0];
  const auto too_far_back = [&](float other) {
    return search.folded_period[0] == 0 && other - bounds.low[0] < -search.safe_reach;
  };

  std::size_t agents = 0;
  for (int z = zs.first; z <= zs.last; ++z) {
    for (int y = ys.first; y <= ys.last; ++y) {
      const int y_image = grid.axis[1].image(y);
      const int z_image = grid.axis[2].image(z);
      const IndexRange row =
          searched->row(y - y_image * grid.axis[1].cells, z - z_image * grid.axis[2].cells);
      if (row.begin == row.end) continue;
      // The sieve itself passes a few agents quicker than a search would.
      constexpr std::uint32_t kFew = 32;
      std::uint32_t cursor = row.begin;
      if (row.end - cursor > kFew && too_far_back(x[cursor + kFew])) {
        cursor = std::partition_point(x + row.begin, x + row.end, too_far_back) - x;
      }
      strips[strip_count++] = {row, cursor, 3 * y_image + 9 * z_image};
      agents += row.end - row.begin;
    }
  }
  const std::size_t images = x_period > 0 ? 3 : 1;
  runs = run_store_.reserve(images * strip_count + 1);
  candidates = candidate_store_.reserve(images * agents);
}

}  // namespace kelpie::detail
