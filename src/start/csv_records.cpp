#include "start/csv_records.hpp"

#include <algorithm>

#include "base/text.hpp"

namespace kelpie::detail {

bool CsvRecords::next() {
  for (fields_.clear(); fields_.empty() && !rest_.empty();) {
    line_ = lines_passed_ + 1;
    while (read_field()) {
    }
    ++lines_passed_;
    width_ = fields_.size();
    while (!fields_.empty() && fields_.back().empty()) fields_.pop_back();
    if (fields_.empty() && width_ > 1 && delimiter_ != ' ') ++rows_of_delimiters_;
    if (fields_.empty()) ++empty_rows_;
  }
  return !fields_.empty();
}

std::optional<std::string_view> CsvRecords::skip_line() {
  if (rest_.empty()) return std::nullopt;
  const std::string_view line = rest_.substr(0, rest_.find_first_of("\r\n"));
  rest_.remove_prefix(std::min(rest_.find('\n'), rest_.size() - 1) + 1);
  ++lines_passed_;
  return line;
}

bool CsvRecords::read_field() {
  const std::string_view blanks = delimiter_ == '\t' ? " " : " \t";
  rest_.remove_prefix(std::min(rest_.find_first_not_of(blanks), rest_.size()));
  if (fields_.empty()) starts_quoted_ = rest_.starts_with('"');
  std::size_t end = 0;
  if (rest_.starts_with('"')) {
    std::size_t close = rest_.find('"', 1);
    while (close != std::string::npos && rest_.substr(close).starts_with("\"\"")) {
      close = rest_.find('"', close + 2);
    }
    // A quote that is never closed is an ordinary character.
    end = close == std::string::npos ? 0 : close;
    lines_passed_ += std::count(rest_.begin(), rest_.begin() + end, '\n');
  }
  const auto ends_field = [&](char c) {
    return c == delimiter_ || c == '\n' || (delimiter_ == ' ' && c == '\t');
  };
  while (end < rest_.size() && !ends_field(rest_[end])) ++end;

  std::string_view field = trimmed(rest_.substr(0, end));
  if (field.size() >= 2 && field.starts_with('"') && field.ends_with('"')) {
    field = trimmed(field.substr(1, field.size() - 2));
  }
  if (fields_.size() < kMostFields) fields_.push_back(field);
  const bool more = end < rest_.size() && rest_[end] != '\n';
  rest_.remove_prefix(std::min(end + 1, rest_.size()));
  return more;
}

}  // namespace kelpie::detail
