#include <fmt/format.h>

#include <numbers>
#include <unordered_map>
#include <utility>

#include "kelpie/rule/elementary.hpp"
#include "start/table_frames.hpp"

namespace kelpie::detail {
namespace {

constexpr const char* kTwiceInFrame =
    "this id is in its frame twice; keep one trial to a file, or `kelpie import` one";

/// Notices a last row that is the sum of the others.
class Sums {
 public:
  void add(const std::array<double, 3>& position) {
    for (std::size_t d = 0; d < position.size(); ++d) {
      sum_[d] += last_[d];
      largest_[d] = std::max(largest_[d], std::abs(last_[d]));
    }
    last_ = position;
    ++rows_;
  }

  [[nodiscard]] bool end_in_their_total() const {
    bool stands_out = false;
    for (std::size_t d = 0; d < sum_.size(); ++d) {
      if (std::abs(last_[d] - sum_[d]) > 1e-4 * std::abs(sum_[d]) + 1e-9) return false;
      stands_out |= std::abs(last_[d]) > largest_[d];
    }
    return stands_out && rows_ > 2;
  }

 private:
  std::array<double, 3> sum_ = {};
  std::array<double, 3> largest_ = {};
  std::array<double, 3> last_ = {};
  std::size_t rows_ = 0;
};

class TableSource final : public AgentSource {
 public:
  TableSource(const StartRequest& request, Remarks& remarks)
      : request_(request),
        remarks_(remarks),
        rows_(table_rows(request, remarks)),
        columns_(rows_->columns),
        frames_(*rows_, request, remarks),
        numbers_(request, rows_->delimiter) {
    axes = static_cast<int>(columns_.position.size());
    if (columns_.species != TableColumns::kAbsent) species_column = heading(columns_.species);
    const bool told = !columns_.velocity.empty() || columns_.speed != TableColumns::kAbsent;
    if (!told && frames_.has_frame_before() && columns_.id != TableColumns::kAbsent)
      read_frame_before();
    if (columns_.heading != TableColumns::kAbsent) settle_headings();
    describe();
    if (columns_.in_degrees)
      remarks.warn("degrees are taken as lengths; `kelpie import` turns them into metres");
    const std::vector<std::string> of_export = {"step", "id", "species", "x", "y"};
    if (std::ranges::mismatch(of_export, rows_->headings).in1 == of_export.end())
      steps_behind = static_cast<std::uint64_t>(std::clamp(frames_.chosen(), 0.0, 1e18));
  }

  void for_each(const Visit& visit) override {
    std::vector<std::pair<std::size_t, std::size_t>> lines_by_id;
    Sums sums;
    std::size_t last_line = 0;
    std::vector<double> properties;
    rows_->for_each([&](const Rows::Row& row) {
      if (frames_.place_of(row) != TableFrames::Place::chosen) return;
      FileAgent agent = {.species = row[columns_.species]};
      for (int d = 0; d < axes; ++d) agent.position[d] = number(row, columns_.position[d]);
      find_velocity(row, agent);
      properties.clear();
      for (const int column : columns_.properties)
        properties.push_back(column == TableColumns::kAbsent ? NAN : number(row, column));
      agent.properties = properties;
      if (!checked_ && !is_missing_id(row[columns_.id]))
        lines_by_id.emplace_back(std::hash<std::string>()(rows_->identity(row)), row.line);
      sums.add(agent.position);
      last_line = row.line;
      visit(agent);
    });
    if (std::exchange(checked_, true)) return;
    numbers_.require_clear_mark();
    require_each_once(std::move(lines_by_id));
    if (sums.end_in_their_total()) {
      remarks_.warn(fmt::format("line {} is taken as an agent, though it is the sum of those above",
                                last_line));
    }
  }

 private:
  struct Sighting {
    std::array<double, 3> position;
    double time;
  };

  [[nodiscard]] const std::string& heading(int column) const { return rows_->headings[column]; }

  double number(const Rows::Row& row, int column) {
    if (frames_.has_frames() && is_missing(row[column])) {
      refuse_file(request_,
                  fmt::format("column {}: the value is missing; remove the row, or choose another "
                              "agents.frame",
                              shown_[column]),
                  row.line);
    }
    return numbers_.read(row[column], shown_[column], row.line);
  }

  Triple unwrapped(const Rows::Row& row, const Triple& position) {
    const auto read = [&](int column) { return number(row, column); };
    return columns_.unwrap(position, rows_->box_for(request_), read);
  }

  void read_frame_before() {
    columns_.heading = TableColumns::kAbsent;
    from_moves_ = true;
    rows_->for_each([&](const Rows::Row& row) {
      if (frames_.place_of(row) != TableFrames::Place::before || is_missing_id(row[columns_.id]))
        return;
      Sighting sighting = {{}, frames_.time_of(row)};
      for (int d = 0; d < axes; ++d) {
        const int column = columns_.position[d];
        sighting.position[d] = is_missing(row[column]) ? NAN : number(row, column);
      }
      if (!std::isnan(sighting.position[0])) sighting.position = unwrapped(row, sighting.position);
      if (before_.emplace(rows_->identity(row), sighting).second) return;
      refuse_file(request_, kTwiceInFrame, row.line);
    });
  }

  void settle_headings() {
    const std::string unit = unit_of(heading(columns_.heading));
    const std::string name = bare_name(heading(columns_.heading));
    const std::string x = bare_name(heading(columns_.position[0]));
    angles_ = request_.heading;
    if (angles_ != "auto") return;
    // NetLogo's headings, and those on a map, go clockwise from north.
    const bool compass =
        name == "bearing" || name == "course" || x == "xcor" || x.ends_with("easting");
    angles_ = unit.starts_with("rad") ? "radians" : compass ? "compass" : "degrees";
    if (unit.starts_with("rad") && !compass) return;
    double largest = 0;
    rows_->for_each([&](const Rows::Row& row) {
      largest = std::max(largest, std::abs(numbers_.parse(row[columns_.heading]).value_or(0)));
    });
    const bool in_degrees = !unit.empty() || largest == 0 || largest > 2.001 * std::numbers::pi;
    if (angles_ != "radians" && in_degrees) return;
    refuse_file(request_,
                fmt::format("column {} may be in degrees or radians; set agents.heading to "
                            "\"degrees\", \"radians\", \"compass\" or \"none\"",
                            in_quotes(heading(columns_.heading))));
  }

  void find_velocity(const Rows::Row& row, FileAgent& agent) {
    if (from_moves_) {
      const auto before = before_.find(rows_->identity(row));
      if (before == before_.end()) return;
      agent.velocity =
          velocity_of_move(before->second.position, unwrapped(row, agent.position),
                           frames_.time_of(row) - before->second.time,
                           columns_.is_unwrapped() ? FileBox() : rows_->box_for(request_));
    } else if (columns_.heading != TableColumns::kAbsent) {
      const double angle = number(row, columns_.heading);
      const double turns = angles_ == "radians"   ? angle / (2 * std::numbers::pi)
                           : angles_ == "compass" ? (90 - angle) / 360
                                                  : angle / 360;
      const Vec<float, 2> way = direction(static_cast<float>(std::remainder(turns, 1.0)));
      const double speed =
          columns_.speed != TableColumns::kAbsent ? number(row, columns_.speed) : 1;
      agent.velocity = {speed * way[0] + 0.0, speed * way[1] + 0.0, 0};
    }
    for (std::size_t d = 0; d < columns_.velocity.size(); ++d)
      agent.velocity[d] = number(row, columns_.velocity[d]);
  }

  void require_each_once(std::vector<std::pair<std::size_t, std::size_t>> lines_by_id) const {
    std::sort(lines_by_id.begin(), lines_by_id.end());
    const auto twice = std::adjacent_find(lines_by_id.begin(), lines_by_id.end(),
                                          [](auto a, auto b) { return a.first == b.first; });
    if (twice == lines_by_id.end()) return;
    if (frames_.has_frames()) refuse_file(request_, kTwiceInFrame, std::next(twice)->second);
    refuse_file(
        request_,
        fmt::format("column {} repeats line {}, as in tracks, and no column of frames or "
                    "times tells the two apart; agents.frame = \"all\" makes each row an agent",
                    in_quotes(heading(columns_.id)), twice->second),
        std::next(twice)->second);
  }

  void describe() {
    const auto names = [&](const std::vector<int>& columns) {
      std::vector<std::string> found;
      for (const int column : columns) found.push_back(heading(column));
      return listed(found);
    };
    std::string velocities;
    if (from_moves_) {
      velocities = "velocities from the frame before, for each unit of " +
                   names({columns_.time != TableColumns::kAbsent ? columns_.time : columns_.frame});
    } else if (columns_.heading != TableColumns::kAbsent) {
      velocities = fmt::format(
          "velocities from {} in {}, and {}", names({columns_.heading}),
          angles_ == "compass" ? "degrees clockwise from y" : angles_ + " anticlockwise from x",
          columns_.speed != TableColumns::kAbsent ? names({columns_.speed}) : "a speed of 1");
    } else if (!columns_.velocity.empty()) {
      velocities = "velocities from " + names(columns_.velocity);
    }
    if (!velocities.empty()) remarks_.notes.insert(remarks_.notes.begin(), velocities);
    remarks_.notes.insert(remarks_.notes.begin(),
                          "positions from columns " + names(columns_.position));
    std::vector<int> properties = columns_.properties;
    std::erase(properties, TableColumns::kAbsent);
    if (!properties.empty()) remarks_.note("properties from " + names(properties));
    const std::vector<int> used = columns_.all_used();
    std::vector<int> ignored;
    for (int k = 0; k < std::ssize(rows_->headings); ++k) {
      if (!heading(k).empty() && std::find(used.begin(), used.end(), k) == used.end())
        ignored.push_back(k);
    }
    if (!ignored.empty()) remarks_.note("ignored " + names(ignored));
  }

  static std::vector<std::string> shown(const std::vector<std::string>& headings) {
    std::vector<std::string> names;
    for (const std::string& name : headings) {
      const std::string quoted = in_quotes(name);
      names.push_back(quoted.substr(1, quoted.size() - 2));
    }
    return names;
  }

  const StartRequest& request_;
  Remarks& remarks_;
  std::unique_ptr<Rows> rows_;
  std::vector<std::string> shown_ = shown(rows_->headings);  ///< As they stand in messages.
  TableColumns& columns_;
  TableFrames frames_;
  NumberReader numbers_;
  std::unordered_map<std::string, Sighting> before_;
  bool from_moves_ = false;
  std::string angles_;
  bool checked_ = false;
};

}  // namespace

std::unique_ptr<Rows> table_rows(const StartRequest& request, Remarks& remarks) {
  const std::string start = TextBlocks(request.path).next();
  if (auto rows = lammps_rows(request, start)) return rows;
  if (auto rows = xyz_rows(request, start, remarks)) return rows;
  return with_dates(delimited_rows(request, start, remarks), request, remarks);
}

std::unique_ptr<AgentSource> open_table(const StartRequest& request, Remarks& remarks) {
  return std::make_unique<TableSource>(request, remarks);
}

}  // namespace kelpie::detail
