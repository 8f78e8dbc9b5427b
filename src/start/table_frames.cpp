#include "start/table_frames.hpp"

#include <fmt/format.h>

#include <set>
#include <unordered_set>

#include "base/text.hpp"

namespace kelpie::detail {
namespace {

constexpr const char* kAllRows = "agents.frame = \"all\" makes each row an agent";

}  // namespace

TableFrames::TableFrames(Rows& rows, const StartRequest& request, Remarks& remarks)
    : rows_(rows),
      request_(request),
      numbers_(request, rows.delimiter),
      column_(rows.columns.frame != TableColumns::kAbsent ? rows.columns.frame
                                                          : rows.columns.time) {
  if (column_ == TableColumns::kAbsent) {
    chosen_frame(request, 1);
    return;
  }
  std::set<std::string, std::less<>> labels;
  std::unordered_set<std::string> ids;
  std::size_t count = 0;
  bool ids_repeat = false;
  std::size_t unreadable_line = 0;
  std::string unreadable;
  rows.for_each([&](const Rows::Row& row) {
    ++count;
    if (!ids_repeat && !is_missing_id(row[rows.columns.id]))
      ids_repeat = !ids.insert(rows.identity(row)).second;
    if (labels.contains(row[column_])) return;
    labels.emplace(row[column_]);
    if (numbers_.moment(row[column_])) {
      if (numbers_.parse(row[column_]))
        numbers_.read(row[column_], rows.headings[column_], row.line);
    } else if (unreadable_line == 0) {
      unreadable_line = row.line;
      unreadable = row[column_];
    }
  });
  if (labels.empty()) refuse_file(request, "it has no agents");
  if (labels.size() == 1 || !has_tracks(labels.size(), count, ids_repeat)) {
    chosen_frame(request, 1);
    if (labels.size() == 1) chosen_ = numbers_.moment(*labels.begin()).value_or(0);
    if (labels.size() > 1) rows.columns.frame = rows.columns.time = TableColumns::kAbsent;
    column_ = TableColumns::kAbsent;
    return;
  }
  if (unreadable_line > 0) {
    refuse_file(request,
                fmt::format("column {}: {} is not a number, or a time such as 2024-05-03 14:07:09",
                            in_quotes(rows.headings[column_]), in_quotes(unreadable)),
                unreadable_line);
  }
  if (rows.columns.frame != TableColumns::kAbsent) numbers_.require_clear_mark();
  std::set<double> moments;
  for (const std::string& label : labels) moments.insert(*numbers_.moment(label));
  const std::size_t index = chosen_frame(request, moments.size());
  const auto at = std::next(moments.begin(), static_cast<std::ptrdiff_t>(index));
  chosen_ = *at;
  if (index > 0) before_ = *std::prev(at);
  const auto label = std::find_if(labels.begin(), labels.end(), [&](const std::string& text) {
    return numbers_.moment(text) == chosen_;
  });
  remarks.note(fmt::format("in frame {} of {}, where {} is {}", index,
                           counted(moments.size(), "frame"), in_quotes(rows.headings[column_]),
                           *label));
}

bool TableFrames::has_tracks(std::size_t frames, std::size_t rows, bool ids_repeat) const {
  if (rows_.has_frames || ids_repeat || request_.frame) return true;
  const bool has_ids = rows_.columns.id != TableColumns::kAbsent;
  const bool by_frames = rows_.columns.frame != TableColumns::kAbsent;
  // Each animal was found once, at its own time.
  if (has_ids && !by_frames) return false;
  if (!has_ids && by_frames && frames < rows) return true;
  refuse_file(request_,
              fmt::format("column {} has {} values, so this may be a table of tracks; agents.frame "
                          "= -1 takes its last frame, and {}",
                          in_quotes(rows_.headings[column_]), frames, kAllRows));
}

double TableFrames::frame_of(const Rows::Row& row) const {
  return numbers_.moment(row[column_]).value_or(NAN);
}

TableFrames::Place TableFrames::place_of(const Rows::Row& row) const {
  if (column_ == TableColumns::kAbsent) return Place::chosen;
  const double frame = frame_of(row);
  if (frame == chosen_) return Place::chosen;
  return frame == before_ ? Place::before : Place::elsewhere;
}

double TableFrames::time_of(const Rows::Row& row) const {
  const int column = rows_.columns.time != TableColumns::kAbsent ? rows_.columns.time : column_;
  return numbers_.moment(row[column]).value_or(NAN);
}

}  // namespace kelpie::detail
