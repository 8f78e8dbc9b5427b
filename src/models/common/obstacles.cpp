#include "models/common/obstacles.hpp"

#include <fmt/format.h>

#include "models/common/model.hpp"
#include "reference/terrain.hpp"

namespace kelpie::detail {
namespace {

const Table& rows_of_key(const Config& config, const char* key) {
  return std::get<Table>(config.settings().at(key).value);
}

}  // namespace

std::vector<Key> obstacle_keys() {
  using enum Key::Kind;
  return {{"obstacles.spheres", table, "[]",
           "Discs or spheres, each `[x, y, radius]` or `[x, y, z, radius]`", -Key::kLargest},
          {"obstacles.fences", table, "[]",
           "Each `[x0, y0, x1, y1]`, with any more corners after. In 3D a fence is upright and has "
           "no top",
           -Key::kLargest},
          {"obstacles.fence_width",
           number,
           "0.2",
           "How thick a fence is",
           0.002,
           Key::kLargest,
           {},
           false}};
}

std::vector<Barrier> spheres_of(const Config& config, const Space& space) {
  std::vector<Barrier> spheres;
  for (const std::vector<double>& row : rows_of_key(config, "obstacles.spheres")) {
    Barrier& sphere = spheres.emplace_back();
    if (std::ssize(row) != space.dimensions + 1 || row.back() <= 0) {
      config.refuse("obstacles.spheres",
                    fmt::format("obstacle {} must be [x, y, {}radius], with a positive radius",
                                spheres.size(), space.dimensions == 3 ? "z, " : ""));
    }
    for (auto& end : sphere.ends) std::copy(row.begin(), row.end() - 1, end);
    sphere.radius = static_cast<float>(row.back());
    sphere.kept_out = static_cast<float>(kept_out_radius(sphere.end(0), sphere.radius, space));
  }
  return spheres;
}

std::vector<Barrier> fences_of(const Config& config) {
  const auto radius = static_cast<float>(config.number("obstacles.fence_width") / 2);
  std::vector<Barrier> lengths;
  std::uint32_t number = 0;
  for (const std::vector<double>& row : rows_of_key(config, "obstacles.fences")) {
    ++number;
    if (row.size() < 4 || row.size() % 2 != 0) {
      config.refuse(
          "obstacles.fences",
          fmt::format("fence {} must be [x0, y0, x1, y1], with any more corners after", number));
    }
    const std::vector<float> at(row.begin(), row.end());
    for (std::size_t k = 0; k + 3 < at.size(); k += 2)
      lengths.push_back({{{at[k], at[k + 1]}, {at[k + 2], at[k + 3]}}, radius, number});
  }
  return lengths;
}

std::vector<Barrier> barriers_of(const Config& config, const Space& space) {
  if (!can(config, Capability::obstacles)) return {};
  std::vector<Barrier> all = spheres_of(config, space);
  std::vector<double> lengths(rows_of_key(config, "obstacles.fences").size());
  for (const Barrier& part : fences_of(config)) {
    lengths[part.fence - 1] += norm(part.end(1) - part.end(0));
    all.push_back(part);
  }
  if (const auto point = std::ranges::find(lengths, 0); point != lengths.end()) {
    config.refuse(
        "obstacles.fences",
        fmt::format("fence {} is a point; move one of its ends, or put a disc in obstacles.spheres",
                    point - lengths.begin() + 1));
  }
  if (all.size() > kMostBarriers) {
    config.refuse(lengths.empty() ? "obstacles.spheres" : "obstacles.fences",
                  fmt::format("the limit is {} obstacles and lengths of fence", kMostBarriers));
  }
  return all;
}

}  // namespace kelpie::detail
