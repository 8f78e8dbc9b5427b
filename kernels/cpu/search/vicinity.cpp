#include "kernels/cpu/search/vicinity.hpp"

#include <algorithm>

namespace kelpie::detail {
namespace {

/// The unwrapped rows within these spans that hold agents, in order. Searchers whose own rows are
/// far wider can span billions of empty ones.
std::vector<Row> rows_in_use(const SortedAgents& agents, CellSpan ys, CellSpan zs) {
  const GridAxis* axis = agents.grid().axis;
  const int y_images = axis[1].period > 0 ? 1 : 0;
  const int z_images = axis[2].period > 0 ? 1 : 0;
  std::vector<Row> rows;
  for (std::uint32_t place = 0; place < agents.count(); place = agents.row_around(place).end) {
    for (int z_image = -z_images; z_image <= z_images; ++z_image) {
      for (int y_image = -y_images; y_image <= y_images; ++y_image) {
        Row row = agents.row_at(place);
        row = {row.z + z_image * axis[2].cells, row.y + y_image * axis[1].cells};
        if (row.y >= ys.first && row.y <= ys.last && row.z >= zs.first && row.z <= zs.last)
          rows.push_back(row);
      }
    }
  }
  std::sort(rows.begin(), rows.end());
  return rows;
}

}  // namespace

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
  if (searched->count() == 0 || search.finds_nobody()) return;
  const Grid& grid = searched->grid();
  const CellSpan ys = search.span(grid, 1, bounds.low[1], bounds.high[1]);
  const CellSpan zs = search.span(grid, 2, bounds.low[2], bounds.high[2]);
  const float* x = searched->columns().position[0];
  const auto too_far_back = [&](float other) {
    return search.folded_period[0] == 0 && other - bounds.low[0] < -search.safe_reach;
  };

  std::size_t agents = 0;
  const auto add_strip = [&](int y, int z) {
    const int y_image = grid.axis[1].image(y);
    const int z_image = grid.axis[2].image(z);
    const IndexRange row =
        searched->row(y - y_image * grid.axis[1].cells, z - z_image * grid.axis[2].cells);
    if (row.begin == row.end) return;
    // The sieve itself passes a few agents quicker than a search would.
    constexpr std::uint32_t kFew = 32;
    std::uint32_t cursor = row.begin;
    if (row.end - cursor > kFew && too_far_back(x[cursor + kFew])) {
      cursor = std::partition_point(x + row.begin, x + row.end, too_far_back) - x;
    }
    strips[strip_count++] = {row, cursor, 3 * y_image + 9 * z_image};
    agents += row.end - row.begin;
  };
  const auto spanned = static_cast<std::size_t>(ys.last - ys.first + 1) * (zs.last - zs.first + 1);
  if (spanned <= 256 + std::size_t{searched->count()}) {
    strips = strip_store_.reserve(spanned);
    for (int z = zs.first; z <= zs.last; ++z) {
      for (int y = ys.first; y <= ys.last; ++y) add_strip(y, z);
    }
  } else {
    const std::vector<Row> rows = rows_in_use(*searched, ys, zs);
    strips = strip_store_.reserve(rows.size());
    for (const Row row : rows) add_strip(row.y, row.z);
  }
  const std::size_t images = x_period > 0 ? 3 : 1;
  runs = run_store_.reserve(images * strip_count + 1);
  candidates = candidate_store_.reserve(images * agents);
}

}  // namespace kelpie::detail
