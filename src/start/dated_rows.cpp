// Times that one field does not settle: a date beside a clock, a date in either order, and a
// spreadsheet's count of days. The rest of the readers get a timestamp in the column of times.
#include <fmt/format.h>

#include <map>
#include <unordered_map>
#include <utility>

#include "start/numbers.hpp"
#include "start/rows.hpp"

namespace kelpie::detail {
namespace {

/// Spreadsheets count days from 1899-12-30. These are the first of 1970 and of 2100.
constexpr double kDayOf1970 = 25569;
constexpr double kDayOf2100 = 73051;

/// What a walk through the table shows of its times.
class TimeFormats {
 public:
  TimeFormats(Rows& rows, const StartRequest& request, Remarks& remarks)
      : rows_(rows), request_(request), numbers_(request, rows.delimiter) {
    rows.for_each([&](const Rows::Row& row) { look_at(row); });
    const std::string time = in_quotes(rows.headings[rows.columns.time]);
    joins = several_dates_ && (any_clock_ || request.time_columns.size() == 2);
    if (several_dates_ && !joins && any_number_) require_times_run_on();
    if (!joins) rows.columns.date = TableColumns::kAbsent;
    if (!joins && midnight_line_ > 0) {
      refuse_file(request,
                  fmt::format("column {} passes midnight; add a column of dates, and name both in "
                              "agents.time_column",
                              time),
                  midnight_line_);
    }
    settle_order();
    in_days = !joins && any_number_ && counts_days(time);
    if (in_days) remarks.note(time + " counts days, as in a spreadsheet");
    clock_in_days_ = request.time_unit == "days" || (request.time_unit == "auto" && most_ < 1);
  }

  [[nodiscard]] bool changes_times() const {
    return joins || in_days || order_ != DateOrder::unknown;
  }

  /// Nothing for a field that is no time, which whoever reads it will refuse.
  [[nodiscard]] std::optional<double> seconds_of(const Rows::Row& row) const {
    const std::string_view field = row[rows_.columns.time];
    const std::optional<double> number = numbers_.parse(field);
    if (!joins) return number && !in_days ? std::nullopt : date_in(field);
    if (!number && !is_clock(field)) return std::nullopt;
    const std::optional<double> date = date_in(row[rows_.columns.date]);
    if (!date) {
      refuse_file(request_,
                  fmt::format("column {}: {} is not a date such as 2024-05-03",
                              in_quotes(rows_.headings[rows_.columns.date]),
                              in_quotes(row[rows_.columns.date])),
                  row.line);
    }
    if (number && !(std::abs(*number) < 1e6)) return std::nullopt;
    if (number) return *date + (clock_in_days_ ? seconds_of_days(*number) : *number);
    // A spreadsheet gives a date a time of 00:00.
    return kSecondsInADay * std::floor(*date / kSecondsInADay) + *seconds_in(field);
  }

  bool joins = false;
  bool in_days = false;

 private:
  /// Its digits do not reach below a millisecond.
  static double seconds_of_days(double days) {
    return std::round(days * kSecondsInADay * 1000) / 1000;
  }

  [[nodiscard]] std::optional<double> date_in(std::string_view field) const {
    const std::optional<double> number = numbers_.parse(field);
    if (!number) return seconds_in(field, order_);
    if (field.size() == 8 && *number >= 19000101 && *number == std::floor(*number)) {
      return seconds_in(
          fmt::format("{}-{}-{}", field.substr(0, 4), field.substr(4, 2), field.substr(6)));
    }
    if (*number < 0 || *number > 1e6) return std::nullopt;
    return seconds_of_days(*number - kDayOf1970);
  }

  void look_at_order(std::string_view field, std::size_t line) {
    if (field == last_dated_ || seconds_in(field)) return;
    last_dated_ = field;
    const std::optional<double> by_day = seconds_in(field, DateOrder::day_first);
    const std::optional<double> by_month = seconds_in(field, DateOrder::month_first);
    if (!by_day && !by_month) return;
    day_first_ &= by_day.has_value();
    month_first_ &= by_month.has_value();
    if (by_day && by_month) {
      // If all are shifted alike, either order gives the same times from the first.
      if (!shift_) shift_ = *by_day - *by_month;
      if (*shift_ == *by_day - *by_month) return;
    }
    if (doubt_line_ == 0) doubt_line_ = line;
  }

  void look_at(const Rows::Row& row) {
    const std::string_view time = row[rows_.columns.time];
    const std::string_view date = row[rows_.columns.date];
    if (first_date_.empty()) first_date_ = date;
    several_dates_ |= !date.empty() && date != first_date_;
    if (const std::optional<double> number = numbers_.parse(time)) {
      any_number_ = true;
      least_ = std::min(least_, *number);
      most_ = std::max(most_, *number);
      const std::size_t mark = time.find_last_of(".,");
      has_long_fraction_ |= mark != std::string::npos && time.size() - mark > 5;
      if (!date.empty()) {
        auto& span = spans_.try_emplace(std::string(date), *number, *number).first->second;
        span = {std::min(span.first, *number), std::max(span.second, *number)};
      }
      if (request_.time_columns.size() == 2) look_at_order(date, row.line);
    } else if (is_clock(time)) {
      any_clock_ = true;
      look_at_order(date, row.line);
      const double clock = *seconds_in(time);
      const double before = std::exchange(last_clock_[rows_.identity(row)], clock);
      if (before >= 18 * 3600 && clock <= 6 * 3600 && midnight_line_ == 0)
        midnight_line_ = row.line;
    } else {
      look_at_order(time, row.line);
    }
  }

  void settle_order() {
    if (!shift_ && doubt_line_ == 0) return;
    if (any_clock_ && !joins) return;
    if (doubt_line_ > 0 && day_first_ == month_first_) {
      refuse_file(request_,
                  "its dates could have the day or the month first; write them as 2024-05-03",
                  doubt_line_);
    }
    order_ = day_first_ ? DateOrder::day_first : DateOrder::month_first;
  }

  /// Numbers beside dates need those only if they start again each day.
  void require_times_run_on() const {
    if (rows_.columns.frame != TableColumns::kAbsent) return;
    std::vector<std::pair<double, double>> spans;
    for (const auto& entry : spans_) spans.push_back(entry.second);
    std::ranges::sort(spans);
    const auto overlap = [](auto earlier, auto later) { return later.first <= earlier.second; };
    if (most_ >= 1 && std::ranges::adjacent_find(spans, overlap) == spans.end()) return;
    const std::string& time = rows_.headings[rows_.columns.time];
    const std::string& date = rows_.headings[rows_.columns.date];
    refuse_file(request_, fmt::format("column {} may start again on each {}; if so, set "
                                      "agents.time_column = [{}, {}], and if not, {}",
                                      in_quotes(time), in_quotes(date), in_quotes(date),
                                      in_quotes(time), in_quotes(time)));
  }

  [[nodiscard]] bool counts_days(const std::string& shown) const {
    if (request_.time_unit != "auto") return request_.time_unit == "days";
    const std::string& heading = rows_.headings[rows_.columns.time];
    if (least_ < kDayOf1970 || most_ > kDayOf2100 || !unit_of(heading).empty()) return false;
    const std::string name = bare_name(heading);
    if (name.starts_with("date") || (name == "timestamp" && has_long_fraction_)) return true;
    if (!has_long_fraction_ || name == "seconds") return false;
    refuse_file(request_, fmt::format("column {} may be a spreadsheet's count of days; set "
                                      "agents.time_unit to \"days\" or \"plain\"",
                                      shown));
  }

  Rows& rows_;
  const StartRequest& request_;
  NumberReader numbers_;
  double least_ = INFINITY;
  double most_ = -INFINITY;
  std::map<std::string, std::pair<double, double>> spans_;  ///< Of the numbers, by date.
  std::unordered_map<std::string, double> last_clock_;      ///< By animal.
  std::size_t midnight_line_ = 0;
  std::string first_date_;
  std::string last_dated_;
  std::optional<double> shift_;
  std::size_t doubt_line_ = 0;
  DateOrder order_ = DateOrder::unknown;
  bool any_number_ = false;
  bool has_long_fraction_ = false;
  bool any_clock_ = false;
  bool clock_in_days_ = false;
  bool several_dates_ = false;
  bool day_first_ = true;
  bool month_first_ = true;
};

class DatedRows final : public Rows {
 public:
  DatedRows(std::unique_ptr<Rows> rows, std::unique_ptr<TimeFormats> formats)
      : rows_(std::move(rows)), formats_(std::move(formats)) {
    headings = rows_->headings;
    columns = rows_->columns;
    delimiter = rows_->delimiter;
    has_frames = rows_->has_frames;
  }

  void for_each(const Visit& visit) override {
    std::vector<std::string_view> fields;
    rows_->for_each([&](const Row& row) {
      const int column = rows_->columns.time;
      const bool is_gap = is_missing(row[column]);
      const std::optional<double> seconds = is_gap ? std::nullopt : formats_->seconds_of(row);
      if (!seconds) return visit(row);
      const std::string stamp = timestamp_of(*seconds);
      fields.assign(row.fields.begin(), row.fields.end());
      fields[column] = stamp;
      visit({fields, row.line});
    });
  }

 private:
  std::unique_ptr<Rows> rows_;
  std::unique_ptr<TimeFormats> formats_;
};

}  // namespace

std::unique_ptr<Rows> with_dates(std::unique_ptr<Rows> rows, const StartRequest& request,
                                 Remarks& remarks) {
  if (rows->columns.time == TableColumns::kAbsent) return rows;
  auto formats = std::make_unique<TimeFormats>(*rows, request, remarks);
  if (!formats->changes_times()) return rows;
  return std::make_unique<DatedRows>(std::move(rows), std::move(formats));
}

}  // namespace kelpie::detail
