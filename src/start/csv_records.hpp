#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace kelpie::detail {

/// Walks the records of delimited text, passing over empty ones. A space as the delimiter stands
/// for any run of blanks.
class CsvRecords {
 public:
  /// Fields beyond these are passed over, so that no line can fill the memory.
  static constexpr std::size_t kMostFields = 100'000;

  CsvRecords(std::string_view text, char delimiter) : rest_(text), delimiter_(delimiter) {}

  /// Goes on with the text that follows what has been walked.
  void continue_with(std::string_view text) { rest_ = text; }

  /// Moves to the next record, and says whether there is one.
  bool next();
  /// Passes over one line, whatever it holds, and gives it if there was one.
  std::optional<std::string_view> skip_line();

  /// Trimmed and unquoted, and without the empty ones at the end.
  [[nodiscard]] const std::vector<std::string_view>& fields() const { return fields_; }
  /// The line on which the record starts, counting from 1.
  [[nodiscard]] std::size_t line() const { return line_; }
  [[nodiscard]] char delimiter() const { return delimiter_; }
  /// With the empty fields at the end, which blanks cannot mark.
  [[nodiscard]] std::size_t width() const { return delimiter_ == ' ' ? fields_.size() : width_; }
  [[nodiscard]] bool starts_quoted() const { return starts_quoted_; }
  /// Passed over so far, and how many of those were like ",,".
  [[nodiscard]] std::size_t empty_rows() const { return empty_rows_; }
  [[nodiscard]] std::size_t rows_of_delimiters() const { return rows_of_delimiters_; }
  void split_at(char delimiter) { delimiter_ = delimiter; }

 private:
  /// Says whether the record goes on after this field.
  bool read_field();

  std::string_view rest_;
  char delimiter_;
  std::vector<std::string_view> fields_;
  std::size_t width_ = 0;
  bool starts_quoted_ = false;
  std::size_t empty_rows_ = 0;
  std::size_t rows_of_delimiters_ = 0;
  std::size_t line_ = 0;
  std::size_t lines_passed_ = 0;
};

}  // namespace kelpie::detail
