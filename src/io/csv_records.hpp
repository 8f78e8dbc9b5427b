#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace kelpie::detail {

/// Walks the records of delimited text, passing over empty ones. A space as the delimiter stands
/// for any run of blanks.
class CsvRecords {
 public:
  CsvRecords(std::string_view text, char delimiter) : rest_(text), delimiter_(delimiter) {}

  /// Goes on with the text that follows what has been walked.
  void continue_with(std::string_view text) { rest_ = text; }

  /// Moves to the next record, and says whether there is one.
  bool next();

  /// Trimmed and unquoted, and without the empty ones at the end.
  [[nodiscard]] const std::vector<std::string_view>& fields() const { return fields_; }
  /// The line on which the record starts, counting from 1.
  [[nodiscard]] std::size_t line() const { return line_; }
  [[nodiscard]] char delimiter() const { return delimiter_; }

 private:
  /// Says whether the record goes on after this field.
  bool read_field();

  std::string_view rest_;
  char delimiter_;
  std::vector<std::string_view> fields_;
  std::size_t line_ = 0;
  std::size_t lines_passed_ = 0;
};

}  // namespace kelpie::detail
