#include "kernels/geometry/obstacle_table.hpp"

#include <algorithm>

namespace kelpie::detail {

ObstacleTable::ObstacleTable(const std::vector<Barrier>& barriers, const Space& space,
                             float margin) {
  if (barriers.empty()) return;
  const auto edge = [&](const Barrier& one, int d, float side) {
    if (d == 2 && one.fence > 0) return side * space.period(d) / 2;
    const float end = side * greater(side * one.ends[0][d], side * one.ends[1][d]);
    // With more than rounding can take away.
    return end + side * (1.01F * (one.radius + margin) + 0x1p-20F * absolute(end));
  };
  Obstacles all = {};
  all.count = barriers.size();
  double farthest = 0;
  for (int d = 0; d < 3; ++d) {
    all.period[d] = space.period(d);
    all.low[d] = kInfinity;
    all.high[d] = -kInfinity;
    for (const Barrier& one : barriers) {
      all.low[d] = lesser(all.low[d], edge(one, d, -1));
      all.high[d] = greater(all.high[d], edge(one, d, 1));
    }
    farthest = std::max<double>({farthest, -all.low[d], all.high[d]});
  }
  all.skin = static_cast<float>(0x1p-19 * (2 * farthest + norm(periods_of(space))));
  all.side = static_cast<std::uint32_t>(std::min(4 + 2 * std::sqrt(barriers.size()), 64.0));
  if (all.count <= Obstacles::kFew && margin == 0) all.side = 1;
  all.cells_per_length =
      static_cast<float>(all.side) / greater(all.high[0] - all.low[0], all.high[1] - all.low[1]);

  // A long slanting fence passes through few of the cells of its box.
  const auto comes_near = [&](const Barrier& one, std::uint32_t x, std::uint32_t y) {
    const double width = 1.0 / all.cells_per_length;
    const Point centre = {all.low[0] + (x + 0.5) * width, all.low[1] + (y + 0.5) * width,
                          one.ends[0][2]};
    return norm(one.offset_to(centre)) <= 0.75 * width + 1.01 * (one.radius + margin) + all.skin;
  };
  std::vector<std::vector<std::uint32_t>> cells(std::size_t{all.side} * all.side);
  for (std::uint32_t k = 0; k < barriers.size(); ++k) {
    const auto cell = [&](int d, float side) { return all.cell(d, edge(barriers[k], d, side)); };
    for (std::uint32_t y = cell(1, -1); y <= cell(1, 1); ++y) {
      for (std::uint32_t x = cell(0, -1); x <= cell(0, 1); ++x) {
        if (comes_near(barriers[k], x, y)) cells[y * all.side + x].push_back(k);
      }
    }
  }
  std::vector<std::uint32_t> starts = {0};
  for (const auto& cell : cells) starts.push_back(starts.back() + cell.size());
  bytes_ = std::make_shared<std::vector<std::byte>>();
  const auto append = [&](std::span<const std::byte> more) {
    bytes_->insert(bytes_->end(), more.begin(), more.end());
  };
  append(std::as_bytes(std::span(&all, 1)));
  append(std::as_bytes(std::span(barriers)));
  append(std::as_bytes(std::span(starts)));
  for (const auto& cell : cells) append(std::as_bytes(std::span(cell)));
}

ObstacleView ObstacleTable::view_at(const std::byte* copy) const {
  return {
      reinterpret_cast<const Obstacles*>(copy), stops_moves,
      [](const Obstacles& all, WallSearch search, LaneVectors io) { find_walls(all, search, io); },
      [](const Obstacles& all, LaneVectors io) { keep_out(all, io); }};
}

}  // namespace kelpie::detail
