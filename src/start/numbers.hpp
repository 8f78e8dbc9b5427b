#pragma once

#include "start/calendar.hpp"
#include "start/source.hpp"

namespace kelpie::detail {

/// With either decimal mark, and no thousands.
std::optional<double> number_in(std::string_view field);
/// Whether a field is one of the usual ways to say that there is no value.
bool is_missing(std::string_view field);
/// The same for an id, where "Nan" or "-" may well be a name.
bool is_missing_id(std::string_view field);

/// Reads the numbers of one table, which must agree on their decimal mark.
class NumberReader {
 public:
  NumberReader(const StartRequest& request, char delimiter)
      : request_(request), delimiter_(delimiter) {}

  /// Nothing unless it is a number that a float can hold.
  [[nodiscard]] std::optional<double> parse(std::string_view field) const;
  /// A number, or the seconds in a time of day.
  [[nodiscard]] std::optional<double> moment(std::string_view field) const {
    const std::optional<double> number = parse(field);
    return number ? number : seconds_in(field);
  }
  /// As `parse`, but throws InputError instead, and keeps track of the marks.
  double read(std::string_view field, const std::string& column, std::size_t line);
  /// Throws InputError if every mark read could as well separate thousands.
  void require_clear_mark() const;

 private:
  const StartRequest& request_;
  char delimiter_;
  char mark_ = 0;
  bool surely_decimal_ = false;
  bool has_bare_hundreds_ = false;
  std::string first_marked_;
  std::size_t first_marked_line_ = 0;
};

}  // namespace kelpie::detail
