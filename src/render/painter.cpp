#include "render/painter.hpp"

#include <numbers>
#include <unordered_map>

namespace kelpie::detail {

Painter::Painter(Canvas& canvas, const Scene& scene, const Camera& camera, const Theme& theme,
                 const Tint& tint, float mark)
    : canvas_(canvas),
      scene_(scene),
      camera_(camera),
      theme_(theme),
      tint_(tint),
      mark_(mark),
      stroke_(std::max(1.0F, static_cast<float>(std::max(canvas.width(), canvas.height())) / 900)) {
  for (std::size_t k = 0; k < wheel_.size(); ++k)
    wheel_[k] = theme.wheel(static_cast<float>(k) / 256);
}

Colour Painter::colour_of(Point velocity) const {
  if (tint_.by != Tint::By::heading || !(norm(velocity) > 0)) return theme_.ink;
  const float turns = std::atan2(static_cast<float>(velocity[1]), static_cast<float>(velocity[0])) /
                      (2 * std::numbers::pi_v<float>);
  return wheel_[static_cast<std::size_t>(256 * (turns + 1)) % 256];
}

Colour Painter::colour_of(const State& frame, std::size_t row) const {
  if (tint_.by == Tint::By::property)
    return tint_.of_value(frame.properties[tint_.property][row], theme_);
  if (row >= frame.flock) return Tint::of_species(frame.species_of(row), theme_);
  return colour_of(velocity_of(frame, row));
}

void Painter::edge(Point from, Point to, Colour colour) {
  canvas_.line(camera_.project(from).at, camera_.project(to).at, stroke_, colour);
}

void Painter::ground(double height) {
  const Point middle = camera_.target();
  const Region floor = scene_.box.value_or(Region{middle - camera_.radius() * Point{0.7, 0.7, 0},
                                                  middle + camera_.radius() * Point{0.7, 0.7, 0}});
  if (scene_.dimensions == 2)
    return edge({floor.low[0], height, 0}, {floor.high[0], height, 0}, faint(0.6F));
  for (int k = 0; k <= 12; ++k) {
    const Point at = floor.low + k / 12.0 * (floor.high - floor.low);
    edge({at[0], floor.low[1], height}, {at[0], floor.high[1], height}, faint(0.16F));
    edge({floor.low[0], at[1], height}, {floor.high[0], at[1], height}, faint(0.16F));
  }
}

void Painter::backdrop() {
  if (scene_.ground) ground(*scene_.ground);
  for (unsigned corner = 0; scene_.box && corner < 8; ++corner) {
    for (const unsigned axis : {1U, 2U, 4U}) {
      if ((corner & axis) == 0)
        edge(scene_.box->corner(corner), scene_.box->corner(corner | axis), faint(0.2F));
    }
  }
  for (std::size_t cell = 0; cell < scene_.rocks.size(); ++cell) {
    if (scene_.rocks[cell] == 0) continue;
    const auto width = static_cast<std::size_t>(scene_.box->high[0] - scene_.box->low[0]);
    const std::size_t row = cell / width;
    const Projected seen =
        camera_.project({static_cast<double>(cell % width), static_cast<double>(row), 0});
    canvas_.square(seen.at, seen.scale > 2 ? seen.scale + 1 : seen.scale, faint(0.28F));
  }
  if (scene_.goal_radius) {
    const Projected seen = camera_.project(scene_.goal);
    const float radius = seen.scale * static_cast<float>(*scene_.goal_radius);
    canvas_.disc(seen.at, radius, theme_.goal, 0.13F);
    canvas_.ring(seen.at, radius, 2 * stroke_, theme_.goal);
  }
  for (const Scene::Fence& fence : scene_.fences) {
    const Projected from = camera_.project(fence.from);
    canvas_.line(from.at, camera_.project(fence.to).at,
                 std::max(3 * stroke_, from.scale * static_cast<float>(fence.width)), faint(0.75F));
  }
}

void Painter::trails(const State& from, const State& to, std::size_t flock_rows, float freshness) {
  std::unordered_map<std::uint32_t, std::size_t> rows_before;
  for (std::size_t row = 0; row < from.id.size(); ++row) rows_before[from.id[row]] = row;
  for (std::size_t row = 0; row < to.position.size() / to.dimensions; ++row) {
    if (!to.id.empty() && !rows_before.contains(to.id[row])) continue;
    const Point start = position_of(from, to.id.empty() ? row : rows_before[to.id[row]]);
    const Point end = position_of(to, row);
    bool wrapped = false;
    for (int d = 0; d < to.dimensions; ++d)
      wrapped |= scene_.wraps[d] && std::abs(end[d] - start[d]) > scene_.box->high[d];
    if (wrapped || norm(end - start) == 0) continue;
    const Pixel ends[2] = {camera_.project(start).at, camera_.project(end).at};
    if (row >= flock_rows) {
      canvas_.line(
          ends[0], ends[1], 1.6F * stroke_,
          mix(theme_.paper, Tint::of_species(to.species_of(row + to.flock - flock_rows), theme_),
              0.3F + 0.7F * freshness));
    } else {
      canvas_.line(
          ends[0], ends[1], stroke_, colour_of(end - start),
          (scene_.marks == Look::Marks::dots ? 0.03F + 0.08F * freshness : 0.45F * freshness));
    }
  }
}

void Painter::obstacle(const Scene::Sphere& sphere, const Projected& seen) {
  const float radius = seen.scale * static_cast<float>(sphere.radius);
  if (scene_.dimensions == 3) return canvas_.ball(seen.at, radius, faint(0.1F), faint(0.5F));
  canvas_.disc(seen.at, radius, faint(0.2F));
  canvas_.ring(seen.at, radius, 1.5F * stroke_, faint(0.55F));
}

void Painter::agent(const State& frame, std::size_t id, const Projected& seen) {
  const bool outsider = id >= frame.flock;
  const Point velocity = velocity_of(frame, id);
  Colour colour = colour_of(frame, id);
  if (scene_.marks == Look::Marks::cells && !outsider)
    return canvas_.square(seen.at, 0.86F * seen.scale, colour);
  if (camera_.has_perspective() && !outsider)
    colour = mix(colour, theme_.paper, std::clamp(0.25F + 0.5F * seen.depth, 0.0F, 0.65F));

  float size = mark_ * seen.scale / static_cast<float>(camera_.scale());
  // A few outsiders stand out, but not a whole other flock.
  if (outsider && (frame.outsiders < frame.flock / 10 || frame.outsiders <= 20 ||
                   scene_.marks != Look::Marks::arrows))
    size = std::max(1.7F * size, stroke_ * (frame.outsiders > 300  ? 6.0F
                                            : frame.outsiders > 20 ? 11.0F
                                                                   : 18.0F));
  const Pixel way = camera_.project_way(u(velocity));
  if (scene_.marks == Look::Marks::cells || length(way) == 0 ||
      (scene_.marks == Look::Marks::dots && !outsider)) {
    const float radius = scene_.marks == Look::Marks::cells
                             ? std::max(0.6F * seen.scale, 2 * stroke_)
                             : 0.27F * size;
    if (outsider && radius > 3) canvas_.disc(seen.at, radius + stroke_, theme_.ink);
    return canvas_.disc(seen.at, radius, colour);
  }
  // A heading toward the camera is foreshortened.
  const float extent = size * std::max(length(way), 0.55F);
  if (size > 8)
    canvas_.dart(seen.at, unit(way), extent, 0.6F * size, outsider ? theme_.ink : theme_.paper,
                 stroke_);
  canvas_.dart(seen.at, unit(way), extent, 0.6F * size, colour);
}

void Painter::marks(const State& frame, bool with_flock) {
  struct Thing {
    Projected seen;
    std::size_t number;  ///< Obstacles follow the agents.
  };
  std::vector<Thing> things;
  for (std::size_t k = 0; k < scene_.obstacles.size(); ++k)
    things.push_back({camera_.project(scene_.obstacles[k].centre), frame.agents() + k});
  for (std::size_t id = 0; with_flock && id < frame.flock; ++id)
    things.push_back({camera_.project(position_of(frame, id)), id});
  if (scene_.dimensions == 3) {
    std::stable_sort(things.begin(), things.end(),
                     [](const Thing& a, const Thing& b) { return a.seen.depth > b.seen.depth; });
  }
  for (std::size_t id = frame.flock; id < frame.agents(); ++id)
    things.push_back({camera_.project(position_of(frame, id)), id});
  for (const auto& [seen, number] : things) {
    number < frame.agents() ? agent(frame, number, seen)
                            : obstacle(scene_.obstacles[number - frame.agents()], seen);
  }
}

void Painter::density(const State& frame) {
  struct Light {
    Colour sum;
    float agents = 0;
  };
  const auto width = static_cast<std::size_t>(canvas_.width());
  std::vector<Light> lights(canvas_.pixels().size());
  for (std::size_t id = 0; id < frame.flock; ++id) {
    const Pixel at = camera_.project(position_of(frame, id)).at - Pixel{0.5F, 0.5F};
    const bool in_view = at[0] >= 0 && at[1] >= 0 && at[0] < static_cast<float>(width - 1) &&
                         at[1] < static_cast<float>(canvas_.height() - 1);
    if (!in_view) continue;
    const Colour colour = colour_of(frame, id);
    const auto x = static_cast<std::size_t>(at[0]);
    const auto y = static_cast<std::size_t>(at[1]);
    for (std::size_t k = 0; k < 4; ++k) {
      const std::size_t column = x + k % 2;
      const std::size_t row = y + k / 2;
      const float share = (1 - std::abs(at[0] - static_cast<float>(column))) *
                          (1 - std::abs(at[1] - static_cast<float>(row)));
      Light& light = lights[row * width + column];
      light = {{light.sum.r + share * colour.r, light.sum.g + share * colour.g,
                light.sum.b + share * colour.b},
               light.agents + share};
    }
  }
  // The exposure is set by the crowding that the average agent is in.
  double agents = 1e-9;
  double crowding = 0;
  for (const Light& light : lights) {
    agents += light.agents;
    crowding += light.agents * light.agents;
  }
  for (std::size_t i = 0; i < lights.size(); ++i) {
    const auto& [sum, count] = lights[i];
    if (count <= 0) continue;
    const float exposure = count * static_cast<float>(agents / crowding);
    const Colour hue = mix(mix({}, sum, 1 / count), theme_.ink,
                           0.6F * exposure * exposure / (exposure * exposure + 16));
    canvas_.pixels()[i] =
        mix(canvas_.pixels()[i], hue, 1 - std::exp(-1.7F * std::pow(exposure, 0.7F)));
  }
}

float Painter::colour_key(float right, float base, float text) {
  if (tint_.by == Tint::By::heading) {
    // Each spoke points as an agent of its colour flies.
    const Pixel hub = {right - text, base - 0.5F * text};
    for (int k = 0; k < 16; ++k) {
      const Vec<float, 2> way = direction(static_cast<float>(k) / 16);
      const Pixel spoke = text * camera_.project_way({way[0], way[1], 0});
      canvas_.line(hub + 0.5F * spoke, hub + 1.1F * spoke, 2 * stroke_,
                   colour_of({way[0], way[1], 0}));
    }
    return right - 4 * text;
  }
  if (tint_.by != Tint::By::property) return right;
  const auto write = [&](float value) {
    const std::string number = fmt::format("{:.3g}", value);
    right -= 0.87F * text * static_cast<float>(number.size());
    canvas_.label({right, base}, text, number, faint(0.62F));
    right -= text;
  };
  write(tint_.high);
  for (int k = 15; k >= 0; --k, right -= 0.4F * text)
    canvas_.square({right, base - text / 2}, 0.7F * text,
                   Tint::on_scale(static_cast<float>(k) / 15, theme_));
  right -= 0.4F * text;
  write(tint_.low);
  return right - 2 * text;
}

void Painter::legend(std::uint64_t step) {
  const float text = 9 * stroke_;
  const auto width = static_cast<float>(canvas_.width());
  const float base = static_cast<float>(canvas_.height()) - 1.2F * text;
  const Colour colour = faint(0.62F);
  canvas_.label({1.5F * text, base}, text, fmt::format("step {}", step), colour);
  const float right = colour_key(width - 1.5F * text, base, text);
  if (camera_.has_perspective()) return;
  const double decade = std::pow(10, std::floor(std::log10(0.2 * width / camera_.scale())));
  const double length = decade * (5 * decade * camera_.scale() < 0.2 * width   ? 5
                                  : 2 * decade * camera_.scale() < 0.2 * width ? 2
                                                                               : 1);
  const float left = right - static_cast<float>(length * camera_.scale());
  const std::string number = fmt::format(
      "{:.{}f}", length, std::max(0, static_cast<int>(-std::round(std::log10(decade)))));
  canvas_.line({left, base - text / 2}, {right, base - text / 2}, 1.5F * stroke_, colour);
  canvas_.label({left - 0.87F * text * static_cast<float>(number.size() + 1), base}, text, number,
                colour);
}

}  // namespace kelpie::detail
