#include "start/header.hpp"

#include <fmt/format.h>

#include <utility>

#include "kelpie/error.hpp"
#include "start/numbers.hpp"

namespace kelpie::detail {
namespace {

constexpr std::string_view kDelimiters = "\t;,| ";
constexpr std::size_t kMostTitleRows = 100;
constexpr std::size_t kMostColumns = 10'000;

using Fields = std::vector<std::string_view>;

struct Sample {
  Fields fields;
  std::size_t width;
  std::size_t line;
  bool starts_quoted;
};

/// The first few rows from here on.
std::vector<Sample> sample_of(CsvRecords records) {
  std::vector<Sample> rows;
  while (rows.size() < 20 && records.next()) {
    if (is_comment(records.fields()[0])) continue;
    rows.push_back({records.fields(), records.width(), records.line(), records.starts_quoted()});
  }
  return rows;
}

bool is_number(std::string_view field) {
  return !field.ends_with(',') && number_in(field).has_value();
}

bool has_fraction(const std::vector<Sample>& rows, std::size_t first_row) {
  return std::any_of(
      rows.begin() + std::min(first_row, rows.size()), rows.end(), [](const Sample& row) {
        return std::any_of(row.fields.begin(), row.fields.end(), [](std::string_view field) {
          return field.find_first_of(".,") != std::string::npos;
        });
      });
}

/// Whether the fields are `first`, `first` + 1 and so on, each after the same `prefix`.
bool counts_up(std::span<const std::string_view> fields, std::string_view prefix, int first) {
  for (const std::string_view field : fields) {
    if (lower_case(field) != fmt::format("{}{}", prefix, first++)) return false;
  }
  return fields.size() >= 2;
}

/// As R, MATLAB and spreadsheets name the columns of a bare matrix.
bool are_placeholders(std::span<const std::string_view> fields) {
  constexpr std::string_view kPrefixes[] = {"v", "x", "var", "col", "column", "column_", "column "};
  return std::any_of(std::begin(kPrefixes), std::end(kPrefixes), [&](std::string_view prefix) {
    return counts_up(fields, prefix, 0) || counts_up(fields, prefix, 1);
  });
}

/// Whether each row starts with a name or its own number.
bool start_with_names(const std::vector<Sample>& rows) {
  Fields firsts;
  for (const Sample& row : rows) firsts.push_back(row.fields[0]);
  const auto is_named = [](const Sample& row) {
    return !is_number(row.fields[0]) ||
           (row.starts_quoted && row.fields[0].find_first_of(".,") == std::string::npos);
  };
  return std::all_of(rows.begin(), rows.end(), is_named) || counts_up(firsts, "", 0) ||
         counts_up(firsts, "", 1);
}

void shift_right(TableColumns& columns) {
  for (std::vector<int>* vector : {&columns.position, &columns.velocity}) {
    for (int& column : *vector) ++column;
  }
}

class HeaderFinder {
 public:
  HeaderFinder(const StartRequest& request, std::string_view start, Remarks& remarks)
      : request_(request), start_(start), remarks_(remarks) {}

  Header find() {
    for (const Naming wanted : {Naming::usual, Naming::unusual, Naming::degrees}) {
      for (const char delimiter : kDelimiters) {
        CsvRecords records(start_, delimiter);
        std::vector<Fields> titles;
        while (titles.size() < kMostTitleRows && records.next() &&
               records.fields().size() <= kMostColumns) {
          if (naming_of(records.fields(), request_) == wanted && !is_prose(records, titles))
            return named(records, titles);
          titles.push_back(records.fields());
        }
      }
    }
    return unnamed();
  }

 private:
  static std::vector<std::string> headings_of(const CsvRecords& records) {
    const bool by_blanks = records.delimiter() == ' ';
    std::vector<std::string> headings;
    for (std::string_view field : records.fields()) {
      // NumPy writes a header as a comment: "# x y z".
      if (headings.empty())
        field = trimmed(field.substr(std::min(field.find_first_not_of("#%"), field.size())));
      if (by_blanks && headings.empty() && (field.empty() || field.ends_with(':'))) continue;
      if (by_blanks && !headings.empty() && field.find_first_of("([") == 0) {
        headings.back() += fmt::format(" {}", field);
      } else {
        headings.emplace_back(field);
      }
    }
    return headings;
  }

  /// Such as "# walkers, with x and y in cm": it reads as a sentence, and does not suit the rows.
  bool is_prose(const CsvRecords& records, const std::vector<Fields>& titles) const {
    constexpr std::string_view kLittleWords[] = {"and", "are", "at",  "for", "in",
                                                 "is",  "of",  "the", "with"};
    const std::vector<std::string> headings = headings_of(records);
    CsvRecords below = records;
    below.split_at(delimiter_of_rows(records, headings.size()));
    std::size_t width = 0;
    for (const Sample& row : sample_of(below)) width = std::max(width, row.width);
    bool has_little_word = false;
    for (const std::string& heading : headings) {
      CsvRecords words(heading, ' ');
      for (const std::string_view word : words.next() ? words.fields() : Fields())
        has_little_word |= is_among(lower_case(word), kLittleWords);
    }
    const bool is_long_comment =
        records.fields()[0].starts_with('#') && headings.size() > width + 1;
    if (!has_little_word && !is_long_comment) return false;
    if (records.fields()[0].starts_with('#') && width > headings.size() + 1) return true;
    try {
      Remarks unheard;
      HeaderFinder(request_, start_, unheard).named(records, titles);
      return false;
    } catch (const InputError&) {
      return records.fields()[0].starts_with('#') || headings.size() != width;
    }
  }

  Header named(CsvRecords records, const std::vector<Fields>& titles) {
    Header header = {headings_of(records), {}, records.line(), records.delimiter()};
    const std::size_t line = records.line();
    const bool by_parts =
        !header.headings.empty() && header.headings[0] == "coords" && !titles.empty();
    if (!by_parts && !titles.empty())
      remarks_.note("skipped " + counted(titles.size(), "title row"));
    header.delimiter = delimiter_of_rows(records, header.headings.size());
    records.split_at(header.delimiter);
    std::vector<Sample> rows = sample_of(records);
    const auto all_have = [&](std::size_t width) {
      return std::all_of(rows.begin(), rows.end(),
                         [&](const Sample& row) { return row.width == width; });
    };
    const auto last_is_filled = [](const Sample& row) { return row.fields.size() == row.width; };
    // R gives the column of row names no heading.
    if (!by_parts && !rows.empty() && all_have(header.headings.size() + 1) &&
        std::any_of(rows.begin(), rows.end(), last_is_filled) && start_with_names(rows)) {
      header.headings.insert(header.headings.begin(), "");
    }
    const std::optional<WideTable> wide =
        by_parts ? deeplabcut_table(header.headings, titles, request_, line)
                 : wide_table_of(header.headings, request_);
    if (wide && !by_parts) {
      header.width = header.headings.size();
      remarks_.note("each row is a frame, with columns for " +
                    counted(wide->animals.size(), "animal"));
    }
    if (wide) std::tie(header.headings, header.animals) = std::tie(wide->headings, wide->animals);
    header.columns = columns_named(header.headings, request_, line);
    std::size_t more = 0;
    for (; more < std::min<std::size_t>(rows.size(), 5) && is_header_row(rows[more], header);
         ++more)
      header.last_line = rows[more].line;
    if (more > 0) remarks_.note("skipped " + counted(more, "more header row"));
    rows.erase(rows.begin(), rows.begin() + more);
    if (!wide) require_no_shift(header, rows);
    return header;
  }

  /// NumPy's header is whatever its caller wrote, and need not have the rows' delimiter.
  static char delimiter_of_rows(const CsvRecords& header, std::size_t width) {
    const auto first_row = [&](char delimiter) {
      CsvRecords records = header;
      records.split_at(delimiter);
      const std::vector<Sample> rows = sample_of(records);
      return rows.empty() ? Fields() : rows[0].fields;
    };
    const Fields own = first_row(header.delimiter());
    if (own.size() > 1 && !own[0].ends_with(',') && !own[0].ends_with(';'))
      return header.delimiter();
    for (const char delimiter : kDelimiters) {
      if (first_row(delimiter).size() == width) return delimiter;
    }
    return header.delimiter();
  }

  /// Such as a row of units. A damaged first agent must not pass for one.
  static bool is_header_row(const Sample& row, const Header& header) {
    const std::vector<int>& position = header.columns.position;
    return std::all_of(position.begin(), position.end(), [&](int column) {
      if (!header.animals.empty())
        column =
            column < std::ssize(header.animals[0].columns) ? header.animals[0].columns[column] : -1;
      const std::string_view field = Rows::Row{row.fields, row.line}[column];
      return !is_missing(field) && field.find_first_of("#0123456789") == std::string::npos;
    });
  }

  /// A heading that the rows lack is harmless only if it comes after all those that are read.
  void require_no_shift(const Header& header, const std::vector<Sample>& rows) const {
    const std::vector<int> used = header.columns.all_used();
    const auto is_short = [&](const Sample& row) { return row.width < header.headings.size(); };
    if (rows.empty() || !std::all_of(rows.begin(), rows.end(), is_short)) return;
    const int last = *std::max_element(used.begin(), used.end());
    if (last + 1 == std::ssize(used) && std::ssize(rows[0].fields) > last) return;
    refuse_file(
        request_,
        fmt::format("{} under {}, so the columns may be shifted; give each column one heading",
                    counted(rows[0].width, "value"), counted(header.headings.size(), "heading")),
        rows[0].line);
  }

  /// Without a header the first row must already be an agent, lest a damaged one pass as a title.
  Header unnamed() {
    std::vector<Sample> widest;
    for (const char delimiter : std::string_view("\t; ,")) {
      const std::vector<Sample> rows = sample_of({start_, delimiter});
      if (rows.empty()) continue;
      if (std::optional<Header> header = in_order(rows)) {
        header->own_delimiter = header->delimiter = delimiter;
        return *header;
      }
      if (widest.empty() || rows[0].fields.size() > widest[0].fields.size()) widest = rows;
    }
    if (widest.empty()) refuse_file(request_, "the file is empty");
    const Fields& first = widest[0].fields;
    refuse_file(request_,
                fmt::format("found no header that names {}; this row has {}, and agents.columns "
                            "says which to read",
                            !request_.columns.empty()  ? listed(request_.columns)
                            : request_.dimensions == 3 ? "columns x, y and z"
                                                       : "columns x and y",
                            listed({first.begin(), first.end()})),
                widest[0].line);
  }

  /// But for ids and times that the request names.
  [[nodiscard]] bool all_are_numbers(std::span<const std::string_view> fields) const {
    for (std::size_t k = 0; k < fields.size(); ++k) {
      const std::string name = std::to_string(k);
      const bool is_named = name == request_.id_column || is_among(name, request_.time_columns);
      if (!is_number(fields[k]) && (!is_named || fields[k].ends_with(','))) return false;
    }
    return true;
  }

  std::optional<Header> in_order(const std::vector<Sample>& rows) {
    const Sample& first = rows[0];
    const bool corner = first.fields[0].empty();
    const auto rest = std::span(first.fields).subspan(corner ? 1 : 0);
    const bool numbered = counts_up(rest, "", 0);
    const bool is_header =
        are_placeholders(rest) || (numbered && (corner || !request_.columns.empty()));
    if (!is_header && (corner || rest.size() < 2 || !all_are_numbers(rest))) return std::nullopt;
    Header header = {{}, columns_in_order(rest.size(), request_, first.line)};
    for (std::size_t k = 0; k < rest.size(); ++k) header.headings.push_back(std::to_string(k));
    if (!is_header) {
      doubt_bare_numbers(rows, numbered);
      return header;
    }
    header.last_line = first.line;
    remarks_.note("skipped a row of column numbers");
    const std::vector<Sample> below(rows.begin() + 1, rows.end());
    if (corner ||
        (!below.empty() && below[0].width == rest.size() + 1 && start_with_names(below))) {
      header.headings.insert(header.headings.begin(), "");
      shift_right(header.columns);
    }
    return header;
  }

  void doubt_bare_numbers(const std::vector<Sample>& rows, bool numbered) {
    const bool fractions = has_fraction(rows, 1);
    if (numbered && fractions) {
      refuse_file(request_,
                  "the first row looks like the column numbers that pandas writes; if it is, list "
                  "those to read in agents.columns, and if it is an agent, add a header of x and y",
                  rows[0].line);
    }
    if (rows.size() > 1 && (numbered || (fractions && counts_up(rows[0].fields, "", 1)))) {
      remarks_.warn("the first row is taken as an agent, though it looks like column numbers");
    }
    double last = 0;
    const auto counts_on = [&](const Sample& row) {
      const double number = number_in(row.fields[0]).value_or(-1);
      return number == std::floor(number) && number >= std::exchange(last, number);
    };
    if (request_.columns.empty() && request_.time_columns.empty() && rows.size() >= 3 &&
        rows[0].fields.size() > 2 && fractions &&
        std::all_of(rows.begin(), rows.end(), counts_on)) {
      remarks_.warn(
          "the first column is taken as x, though it looks like ids or frames; a header or "
          "agents.columns says otherwise");
    }
  }

  const StartRequest& request_;
  std::string_view start_;
  Remarks& remarks_;
};

}  // namespace

Header find_header(const StartRequest& request, std::string_view start, Remarks& remarks) {
  return HeaderFinder(request, start, remarks).find();
}

}  // namespace kelpie::detail
