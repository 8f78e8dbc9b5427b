#include "start/track_rows.hpp"

#include <fmt/format.h>

#include <numeric>

#include "base/checksum.hpp"

namespace kelpie::detail {
namespace {

constexpr int kNone = TableColumns::kAbsent;

int frame_column(const TableColumns& columns) {
  return columns.frame != kNone ? columns.frame : columns.time;
}

int time_column(const TableColumns& columns) {
  return columns.time != kNone ? columns.time : columns.frame;
}

}  // namespace

void TrackRows::read(StartRequest table, const std::string& animal) {
  table_ = std::move(table);
  animal_ = animal;
  files.emplace_back(last_line_, table_.name());
  rows_ = table_rows(table_, tracks_.remarks);
  if (request_.finds_dimensions && rows_->columns.position.size() == 3 && table_.dimensions == 2) {
    table_.dimensions = 3;
    rows_ = table_rows(table_, tracks_.remarks);
  }
  check_columns();
  compare_with_first();
  NumberReader numbers(table_, rows_->delimiter);
  rows_->for_each([&](const Rows::Row& row) { take(row, numbers); });
  numbers.require_clear_mark();
  describe();
}

std::string TrackRows::named(const std::vector<int>& some) const {
  std::vector<std::string> names;
  for (const int column : some) {
    if (column != kNone) names.push_back(rows_->headings[column]);
  }
  return listed(names);
}

void TrackRows::check_columns() {
  const TableColumns& columns = rows_->columns;
  const std::string all = "the columns are " + listed(rows_->headings);
  if (frame_column(columns) == kNone) {
    refuse_file(table_,
                "tracks need a column named frame or time, or one that agents.time_column "
                "names, as agents.id_column does the ids; " +
                    all);
  }
  for (std::size_t k = 0; k < table_.properties.size(); ++k) {
    if (k < columns.properties.size() && columns.properties[k] != kNone) continue;
    refuse_file(table_, fmt::format("tracks.properties names {}, but {}",
                                    in_quotes(table_.properties[k]), all));
  }
  tests_.clear();
  for (const std::string_view test : request_.where) {
    const std::size_t equals = test.find('=');
    const auto heading =
        std::ranges::find(rows_->headings, bare_name(test.substr(0, equals)), bare_name);
    if (equals == std::string::npos || heading == rows_->headings.end()) {
      refuse_file(table_, fmt::format("tracks.where must be COLUMN=VALUE, not {}; {}",
                                      in_quotes(test), all));
    }
    tests_.emplace_back(heading - rows_->headings.begin(), trimmed(test.substr(equals + 1)));
  }
}

void TrackRows::compare_with_first() {
  const TableColumns& columns = rows_->columns;
  const auto own = std::tuple(columns.position.size(), columns.frame != kNone, columns.in_degrees,
                              columns.is_unwrapped());
  auto first = std::tie(axes, has_frame_column, named_as_degrees, tracks_.is_unwrapped);
  if (files.size() == 1) first = own;
  if (first != own) {
    refuse_file(table_, fmt::format("its columns of positions or frames differ from those of {}",
                                    files[0].second));
  }
  has_ids |= columns.id != kNone;
  has_velocities |= !columns.velocity.empty();
  if (columns.species != kNone) species_column = rows_->headings[columns.species];
}

double TrackRows::moment(const Rows::Row& row, int column, NumberReader& numbers) {
  if (numbers.parse(row[column]))
    return numbers.read(row[column], rows_->headings[column], row.line);
  by_the_clock |= column == time_column(rows_->columns);
  if (const std::optional<double> seconds = seconds_in(row[column])) return *seconds;
  refuse_file(table_,
              fmt::format("column {}: {} is not a number, or a time such as 2024-05-03 14:07:09",
                          named({column}), in_quotes(row[column])),
              row.line);
}

void TrackRows::take(const Rows::Row& row, NumberReader& numbers) {
  const TableColumns& columns = rows_->columns;
  const auto passes = [&](const std::pair<int, std::string>& test) {
    const std::optional<double> number = numbers.parse(row[test.first]);
    return number ? number == number_in(test.second)
                  : lower_case(row[test.first]) == lower_case(test.second);
  };
  const auto is_gap = [&](int column) { return is_missing(row[column]); };
  const auto number = [&](int column) {
    return numbers.read(row[column], rows_->headings[column], row.line);
  };
  last_line_ = files.back().first + row.line;
  if (!std::ranges::all_of(tests_, passes)) {
    ++passed_over;
    return;
  }
  const bool has_id = columns.id != kNone;
  const std::string identity = has_id ? rows_->identity(row) : animal_;
  if (identity.empty() || std::ranges::any_of(columns.position, is_gap)) {
    ++gaps;
    return;
  }
  const auto [known, is_new] = numbers_.emplace(identity, tracks_.animals.size());
  if (is_new) {
    tracks_.animals.push_back(
        {has_id ? std::string(row[columns.id]) : animal_, std::string(row[columns.species])});
  }
  const FileBox box = rows_->box_for(table_);
  if (boxes.empty() || boxes.back().edges != box.edges || boxes.back().wraps != box.wraps)
    boxes.push_back(box);
  Tracks::Sighting sighting = {known->second,
                               static_cast<std::uint32_t>(boxes.size() - 1),
                               last_line_,
                               moment(row, frame_column(columns), numbers),
                               moment(row, time_column(columns), numbers),
                               {},
                               {},
                               tracks_.rows_taken++,
                               0};
  for (const std::string_view field : row.fields)
    sighting.text_hash = mixed(sighting.text_hash + hash_of(field));
  for (std::size_t d = 0; d < columns.position.size(); ++d)
    sighting.position[d] = number(columns.position[d]);
  if (columns.velocity.empty()) sighting.velocity[0] = NAN;
  for (std::size_t d = 0; d < columns.velocity.size(); ++d)
    sighting.velocity[d] = is_gap(columns.velocity[d]) ? NAN : number(columns.velocity[d]);
  for (const int column : columns.properties)
    tracks_.properties.push_back(is_gap(column) ? NAN : static_cast<float>(number(column)));
  if (tracks_.is_unwrapped)
    tracks_.unwrapped.push_back(columns.unwrap(sighting.position, box, number));
  tracks_.sightings.push_back(sighting);
}

void TrackRows::describe() const {
  Remarks& remarks = tracks_.remarks;
  TableColumns read = rows_->columns;
  remarks.note("positions from " + named(read.position));
  remarks.note(fmt::format("times from {}{}", named({read.date, time_column(read)}),
                           by_the_clock ? ", in seconds since the first" : ""));
  if (!read.velocity.empty()) remarks.note("velocities from " + named(read.velocity));
  read.heading = read.speed = kNone;
  std::vector<int> ignored(rows_->headings.size());
  std::iota(ignored.begin(), ignored.end(), 0);
  for (const int column : read.all_used()) std::erase(ignored, column);
  for (const auto& test : tests_) std::erase(ignored, test.first);
  std::erase_if(ignored, [&](int column) { return rows_->headings[column].empty(); });
  if (!ignored.empty()) remarks.note("ignored " + named(ignored));
  if (read.id != kNone) return;
  remarks.note("one animal to a file");
  if (ignored.empty() || request_.paths.size() > 1 || !table_.id_column.empty()) return;
  remarks.warn(
      "all rows are taken as one animal; if a column tells animals apart, name it in "
      "agents.id_column");
}

}  // namespace kelpie::detail
