#include "models/common/field_plan.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "config/arrays.hpp"
#include "models/common/model.hpp"

namespace kelpie::detail {
namespace {

constexpr double kMostCells = 1e9;

FieldGrid grid_of(const Config& config, const Space& space) {
  FieldGrid grid = {.dimensions = space.dimensions};
  const bool given = config.word("fields.cells").empty();
  const std::vector<double> wanted = config.per_axis(given ? "fields.cells" : "space.size");
  double total = 1;
  for (int d = 0; d < space.dimensions; ++d) {
    const double cells = std::max(1.0, std::round(wanted[d]));
    if (given && cells != wanted[d]) config.refuse("fields.cells", "must be whole numbers");
    total *= cells;
    if (total > kMostCells || cells > 1e6)
      config.refuse("fields.cells", "the limit is a million along an axis, and 1e9 in all");
    grid.wraps[d] = space.wraps(d);
    grid.cells[d] = static_cast<int>(cells);
    grid.cells_per_length[d] = static_cast<float>(cells / space.size[d]);
  }
  return grid;
}

/// What a file has for a wall is not looked at.
std::vector<float> levels_in(const std::string& file, const FieldGrid& grid,
                             const std::vector<std::uint8_t>& walls) {
  std::vector<std::size_t> shape(grid.cells, grid.cells + grid.dimensions);
  std::reverse(shape.begin(), shape.end());
  const std::vector<double> numbers = numbers_in_npy(file, shape);
  std::vector<float> levels(numbers.size());
  for (std::size_t cell = 0; cell < levels.size(); ++cell) {
    if (walls[cell] != 0) continue;
    if (!(std::abs(numbers[cell]) < 1e30)) {
      const std::size_t row = cell / shape.back();
      throw InputError(fmt::format("[{}{}, {}] is {}, in a cell that is not wall",
                                   shape.size() == 3 ? fmt::format("{}, ", row / shape[1]) : "",
                                   row % grid.cells[1], cell % shape.back(), numbers[cell]));
    }
    levels[cell] = static_cast<float>(numbers[cell]) + 0.0F;
  }
  return levels;
}

}  // namespace

FieldPlan::FieldPlan(const Config& config, const Space& space) : space_(space), config_(config) {
  const Parts& parts = model_of(config).parts;
  if (parts.fields.empty()) return;
  setup_.grid = grid_of(config, space);
  const std::size_t axes = space.dimensions;
  // Rows of `points` points, and then `more` numbers, of which the first is a size.
  const auto shapes_of = [&](const std::string& key, std::size_t points, std::size_t more,
                             const char* form) {
    std::vector<Shape> shapes;
    if (!config.word(key).empty()) return shapes;
    for (const std::vector<double>& row : std::get<Table>(config.settings().at(key).value)) {
      if (row.size() != points * axes + more || (more > 0 && row[points * axes] <= 0)) {
        config.refuse(key, fmt::format("entry {} must be {} numbers in {}D: {}", shapes.size() + 1,
                                       points * axes + more, axes, form));
      }
      Shape& shape = shapes.emplace_back();
      std::copy_n(row.begin(), axes, shape.from.axis);
      std::copy_n(&row[(points - 1) * axes], axes, shape.to.axis);
      if (more > 0) shape.radius = row[points * axes] / static_cast<double>(points);
      shape.level = row.back();
    }
    return shapes;
  };
  boxes_ = shapes_of("walls.boxes", 2, 0, "two opposite corners");
  corridors_ = shapes_of("walls.corridors", 2, 1, "two ends and a positive width");
  for (const Parts::Field& field : parts.fields) {
    const std::string prefix = "fields." + field.name;
    setup_.spreading.push_back(
        {static_cast<float>(config.number(prefix + ".diffusion") / (axes == 2 ? 8 : 26)),
         static_cast<float>(1 - config.number(prefix + ".evaporation"))});
    discs_.push_back(shapes_of(prefix + ".start", 1, 2, "a centre, a positive radius and a level"));
  }
}

Point FieldPlan::centre_of(std::size_t cell) const {
  Point centre;
  for (int d = 0; d < space_.dimensions; cell /= grid().cells[d++]) {
    const double cells = grid().cells[d];
    centre[d] =
        (static_cast<double>(cell % grid().cells[d]) + 0.5 - cells / 2) * (space_.size[d] / cells);
  }
  return centre;
}

template <class Visit>
void FieldPlan::for_each_cell_in(const Shape& shape, Visit visit) const {
  std::size_t first[3] = {};
  std::size_t last[3] = {};
  for (int d = 0; d < space_.dimensions; ++d) {
    const double cells = grid().cells[d];
    const auto cell_near = [&](double x) {
      return static_cast<std::size_t>(
          std::clamp((x / space_.size[d] + 0.5) * cells, 0.0, cells - 1));
    };
    first[d] = cell_near(std::min(shape.from[d], shape.to[d]) - std::max(shape.radius, 0.0));
    last[d] = cell_near(std::max(shape.from[d], shape.to[d]) + std::max(shape.radius, 0.0));
  }
  for_each_cell(first, last, grid().cells, [&](std::size_t cell) {
    if (shape.holds(centre_of(cell))) visit(cell);
  });
}

std::vector<std::uint8_t> FieldPlan::walls() const {
  std::vector<std::uint8_t> walls(grid().size(), corridors_.empty() ? 0 : 1);
  for (const Shape& shape : corridors_)
    for_each_cell_in(shape, [&](std::size_t i) { walls[i] = 0; });
  for (const Shape& shape : boxes_) for_each_cell_in(shape, [&](std::size_t i) { walls[i] = 1; });
  return walls;
}

bool FieldPlan::in_wall(const float* position) const {
  if (discs_.empty()) return false;
  const Vec<float, 3> at = {position[0], position[1], space_.dimensions == 3 ? position[2] : 0};
  const auto cell = grid().cell_at(at);
  if (!cell.inside || !has_walls()) return !cell.inside;
  const auto holds = [centre = centre_of(cell.index)](const Shape& shape) {
    return shape.holds(centre);
  };
  return std::ranges::any_of(boxes_, holds) ||
         (!corridors_.empty() && std::ranges::none_of(corridors_, holds));
}

FieldSetup FieldPlan::setup() const {
  FieldSetup whole = setup_;
  if (!discs_.empty()) whole.open = count_open_cells(grid(), walls());
  return whole;
}

std::vector<std::size_t> FieldPlan::cells_of_disc(int field, std::size_t disc) const {
  std::vector<std::size_t> cells;
  for_each_cell_in(discs_[field][disc], [&](std::size_t cell) { cells.push_back(cell); });
  return cells;
}

std::vector<std::vector<float>> FieldPlan::start() const {
  std::vector<std::vector<float>> fields;
  const std::vector<std::uint8_t> wall = walls();
  for (std::size_t k = 0; k < discs_.size(); ++k) {
    const std::string key = "fields." + model_of(config_).parts.fields[k].name + ".start";
    std::vector<float>& level = fields.emplace_back(grid().size());
    try {
      if (!config_.word(key).empty()) level = levels_in(config_.word(key), grid(), wall);
    } catch (const InputError& error) {
      config_.refuse(key, error.what());
    }
    for (const Shape& disc : discs_[k]) {
      for_each_cell_in(disc, [&](std::size_t cell) {
        if (wall[cell] == 0) level[cell] += static_cast<float>(disc.level);
      });
    }
  }
  return fields;
}

}  // namespace kelpie::detail
