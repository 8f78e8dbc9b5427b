#include <fmt/format.h>

#include "start/header.hpp"
#include "start/numbers.hpp"

namespace kelpie::detail {
namespace {

/// What spreadsheets, pandas and R call a row that sums up the others.
constexpr std::string_view kTotals[] = {"total",  "totals",     "grandtotal", "subtotal", "sum",
                                        "mean",   "average",    "avg",        "median",   "summe",
                                        "gesamt", "mittelwert", "somme",      "moyenne",  "suma"};
/// These may also be the name of an animal, unless they follow one of those.
constexpr std::string_view kOtherSummaries[] = {"min", "max", "std", "sd", "stdev", "count", "n"};

class DelimitedRows final : public Rows {
 public:
  DelimitedRows(const StartRequest& request, std::string_view start, Remarks& remarks)
      : request_(request), remarks_(remarks), header_(find_header(request, start, remarks)) {
    headings = header_.headings;
    columns = header_.columns;
    delimiter = header_.delimiter;
    has_frames = !header_.animals.empty();
  }

  void for_each(const Visit& visit) override {
    FileRecords records(request_.path, header_.own_delimiter);
    while (records->line() < header_.last_line && records.next()) {
    }
    records->split_at(delimiter);
    std::size_t summaries = 0;
    std::size_t comments = 0;
    std::size_t frame = 0;
    std::optional<std::pair<std::size_t, std::size_t>> empty_at_first;
    std::pair<std::size_t, std::size_t> empty_at_last;
    while (records.next()) {
      const Row row = {records->fields(), records->line()};
      if (is_comment(row[0])) {
        ++comments;
      } else if (is_summary(row, summaries > 0)) {
        if (summaries++ == 0) remarks_.warn(fmt::format("skipped the totals in line {}", row.line));
      } else {
        empty_at_last = {records->empty_rows(), records->rows_of_delimiters()};
        if (!empty_at_first) empty_at_first = empty_at_last;
        header_.animals.empty() ? visit(checked(row)) : visit_each_animal(row, frame++, visit);
      }
    }
    if (!empty_at_first) refuse_file(request_, "there is a header but no agents");
    if (comments > 0) remarks_.note("skipped " + counted(comments, "comment"));
    if (summaries > 0) remarks_.note("skipped " + counted(summaries, "row") + " of totals");
    if (const std::size_t empty = empty_at_last.first - empty_at_first->first; empty > 0)
      remarks_.note("skipped " + counted(empty, "empty row") + " among the agents");
    if (const std::size_t lost = empty_at_last.second - empty_at_first->second; lost > 0) {
      remarks_.warn(
          fmt::format("skipped {} with no values; if an agent was lost there, those after "
                      "it have lower ids than their rows",
                      counted(lost, "row")));
    }
  }

 private:
  [[nodiscard]] bool is_summary(const Row& row, bool follows_one) const {
    // The label stands first, or in place of the id; elsewhere it is only a note.
    const auto first = std::find_if(row.fields.begin(), row.fields.end(),
                                    [](std::string_view field) { return !field.empty(); });
    const auto sums_up = [&](std::string_view label) {
      if (label.empty() || label[0] < 'A') return false;
      const std::string word = bare_name(label);
      return is_among(word, kTotals) || (follows_one && is_among(word, kOtherSummaries));
    };
    if (!header_.animals.empty()) return sums_up(*first);
    return sums_up(*first) || sums_up(row[columns.id]) || sums_up(row[columns.species]);
  }

  [[nodiscard]] bool skips_columns() const {
    std::vector<int> used = columns.position;
    used.insert(used.end(), columns.velocity.begin(), columns.velocity.end());
    return *std::max_element(used.begin(), used.end()) >= std::ssize(used);
  }

  const Row& checked(const Row& row) {
    // Blanks cannot mark an empty field, so a short row may have lost any of its values.
    const bool shifted = delimiter == ' ' && row.fields.size() < usual_width_;
    usual_width_ = std::max(usual_width_, row.fields.size());
    if (row.fields.size() <= headings.size() && !(shifted && skips_columns())) return row;
    refuse_file(
        request_,
        fmt::format("{} values where {} were expected{}", row.fields.size(), headings.size(),
                    delimiter == ',' ? "; with decimal commas, separate the columns with semicolons"
                                     : "; give each column one heading"),
        row.line);
  }

  void visit_each_animal(const Row& row, std::size_t frame, const Visit& visit) const {
    const bool is_short = delimiter == ' ' && row.fields.size() < header_.width;
    if (header_.width > 0 && (is_short || row.fields.size() > header_.width)) {
      refuse_file(request_,
                  fmt::format("{} values where {} were expected", row.fields.size(), header_.width),
                  row.line);
    }
    const std::string number = std::to_string(frame);
    std::vector<std::string_view> fields;
    for (const WideTable::Animal& animal : header_.animals) {
      fields.clear();
      for (const int column : animal.columns) {
        fields.push_back(column == WideTable::kName        ? animal.name
                         : column == WideTable::kRowNumber ? number
                                                           : row[column]);
      }
      visit({fields, row.line});
    }
  }

  const StartRequest& request_;
  Remarks& remarks_;
  Header header_;
  std::size_t usual_width_ = 0;
};

}  // namespace

std::unique_ptr<Rows> delimited_rows(const StartRequest& request, std::string_view start,
                                     Remarks& remarks) {
  return std::make_unique<DelimitedRows>(request, start, remarks);
}

}  // namespace kelpie::detail
