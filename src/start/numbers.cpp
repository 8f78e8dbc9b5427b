#include "start/numbers.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "base/text.hpp"

namespace kelpie::detail {
namespace {

constexpr std::string_view kDigits = "0123456789";

/// Whether a number's whole part is grouped as "1,056" or "-12,345,678" are.
bool has_thousands(std::string_view whole, char mark) {
  whole.remove_prefix(std::min(whole.find_first_of(kDigits), whole.size()));
  const std::size_t lead = whole.find(mark);
  if (lead == 0 || lead > 3 || whole[0] == '0' || (whole.size() - lead) % 4 != 0) return false;
  for (std::size_t at = lead; at < whole.size(); ++at) {
    if ((at - lead) % 4 == 0 ? whole[at] != mark : kDigits.find(whole[at]) == std::string::npos)
      return false;
  }
  return true;
}

std::optional<double> plain_number(std::string_view text) {
  double number = 0;
  const auto [stop, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || stop != text.data() + text.size()) return std::nullopt;
  return number;
}

}  // namespace

std::optional<double> number_in(std::string_view field) {
  if (const std::optional<double> number = plain_number(field)) return number;
  std::string plain(field);
  if (plain.starts_with("\u2212")) plain.replace(0, 3, "-");
  if (plain.starts_with('+') && !plain.starts_with("+-")) plain.erase(0, 1);
  std::replace(plain.begin(), plain.end(), ',', '.');
  return plain_number(plain);
}

bool is_missing(std::string_view field) {
  const std::string word = lower_case(field);
  return word.empty() || word == "na" || word == "nan" || word == "n/a" || word == "null" ||
         word == "none" || word == "missing" || word == "-" || word == "?" || word == "inf" ||
         word == "#n/a" || word == "<na>";
}

bool is_missing_id(std::string_view field) {
  constexpr std::string_view kWords[] = {"",    "NA",  "na",  "N/A",  "n/a",  "#N/A", "<NA>",
                                         "NaN", "nan", "NAN", "NULL", "null", "None"};
  return std::ranges::count(kWords, field) > 0;
}

std::optional<double> NumberReader::parse(std::string_view field) const {
  std::string plain;
  if (request_.decimal_mark != "auto") {
    const bool point = request_.decimal_mark == "point";
    const char thousands = point ? ',' : '.';
    const std::string_view whole = field.substr(0, field.find(point ? '.' : ','));
    if (field.rfind(thousands) != std::string::npos) {
      if (field.rfind(thousands) > whole.size() || !has_thousands(whole, thousands))
        return std::nullopt;
      std::erase(plain = field, thousands);
      field = plain;
    }
  }
  const std::optional<double> number = number_in(field);
  // Up to this, a double still rounds to the largest float.
  return number && std::abs(*number) < 0x1.ffffffp127 ? number : std::nullopt;
}

double NumberReader::read(std::string_view field, const std::string& column, std::size_t line) {
  const auto refuse = [&](const std::string& cause) {
    refuse_file(request_, fmt::format("column {}: {}", column, cause), line);
  };
  if (field.empty()) refuse("the value is missing");
  const std::optional<double> number = parse(field);
  if (!number) {
    const bool grouped = field.find_first_of(".,") != field.find_last_of(".,");
    refuse(fmt::format("{} is not a finite number; write plain numbers such as -1234.5{}",
                       in_quotes(field), grouped ? ", or set agents.decimal_mark" : ""));
  }
  if (request_.decimal_mark != "auto") return *number;
  const std::size_t at = field.find_first_of(".,");
  if (at == std::string::npos) {
    has_bare_hundreds_ |= std::abs(*number) >= 100;
    surely_decimal_ |= std::abs(*number) >= 10000;
    return *number;
  }
  if (mark_ != 0 && mark_ != field[at]) {
    refuse(
        fmt::format("{} has '{}' where earlier numbers have '{}', so one may separate "
                    "thousands; agents.decimal_mark says which does not",
                    in_quotes(field), field[at], mark_));
  }
  if (mark_ == 0) {
    first_marked_ = field;
    first_marked_line_ = line;
  }
  mark_ = field[at];
  surely_decimal_ = surely_decimal_ || !has_thousands(field, mark_);
  return *number;
}

void NumberReader::require_clear_mark() const {
  // Semicolons come with decimal commas, and points are decimal without them.
  const bool doubtful = delimiter_ == ';'
                            ? has_bare_hundreds_
                            : mark_ == ',' && (delimiter_ == ',' || has_bare_hundreds_);
  if (mark_ == 0 || surely_decimal_ || !doubtful) return;
  refuse_file(request_,
              fmt::format("the '{}' in {} may separate thousands; set agents.decimal_mark to "
                          "\"point\" or \"comma\"",
                          mark_, in_quotes(first_marked_)),
              first_marked_line_);
}

}  // namespace kelpie::detail
