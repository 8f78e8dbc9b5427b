#include "start/calendar.hpp"

#include <fmt/format.h>

#include <chrono>

#include "base/text.hpp"
#include "start/numbers.hpp"

namespace kelpie::detail {
namespace {

/// Takes what it is asked for from the front of a text.
class Scanner {
 public:
  explicit Scanner(std::string_view text) : rest_(text) {}

  [[nodiscard]] bool at_end() const { return rest_.empty(); }
  [[nodiscard]] std::size_t digits_ahead() const {
    return std::min(rest_.find_first_not_of("0123456789"), rest_.size());
  }

  /// Of up to `most` digits, or -1.
  int whole(std::size_t most) {
    const std::size_t digits = std::min(digits_ahead(), most);
    int value = digits > 0 ? 0 : -1;
    for (const char digit : rest_.substr(0, digits)) value = 10 * value + (digit - '0');
    rest_.remove_prefix(digits);
    return value;
  }
  /// With any fraction, or -1.
  double decimal() {
    const std::string_view text = rest_.substr(0, rest_.find_first_not_of("0123456789.,"));
    rest_.remove_prefix(text.size());
    return number_in(text).value_or(-1);
  }
  /// The one of these characters that comes next, or 0.
  char one_of(std::string_view choices) {
    if (rest_.empty() || choices.find(rest_[0]) == std::string::npos) return 0;
    const char found = rest_[0];
    rest_.remove_prefix(1);
    return found;
  }
  /// In any case, and after any blank. Systems put a narrow one before AM and PM.
  bool word(std::string_view lower) {
    const std::string_view next = trimmed(rest_.substr(rest_.starts_with("\u202f") ? 3 : 0));
    if (lower_case(next.substr(0, lower.size())) != lower) return false;
    rest_ = next.substr(lower.size());
    return true;
  }

 private:
  std::string_view rest_;
};

std::optional<double> take_date(Scanner& text, DateOrder order) {
  using namespace std::chrono;
  const bool year_first = text.digits_ahead() == 4;
  const int first = text.whole(4);
  const char mark = text.one_of("-/._:");
  const int second = text.whole(2);
  if (first < 0 || second < 0 || mark == 0 || (mark == ':' && !year_first) ||
      text.one_of({&mark, 1}) == 0 || (!year_first && text.digits_ahead() != 4))
    return std::nullopt;
  const int third = text.whole(year_first ? 2 : 4);
  if (mark == '.') order = DateOrder::day_first;
  if (third < 0 || (!year_first && (order == DateOrder::unknown || first > 31)))
    return std::nullopt;
  const year_month_day date = year_first                      ? year(first) / second / third
                              : order == DateOrder::day_first ? year(third) / second / first
                                                              : year(third) / first / second;
  if (!date.ok()) return std::nullopt;
  return kSecondsInADay * static_cast<double>(sys_days(date).time_since_epoch().count());
}

/// How many seconds it is ahead of UTC.
std::optional<double> take_zone(Scanner& text) {
  if (text.word("z")) return 0;
  if (!text.word("utc")) text.word("gmt");
  const int sign = text.word("+") ? 1 : text.word("-") ? -1 : 0;
  if (sign == 0) return 0;
  const int hours = text.whole(2);
  text.one_of(":");
  const int minutes = text.at_end() ? 0 : text.whole(2);
  if (hours < 0 || hours > 14 || minutes < 0 || minutes > 59) return std::nullopt;
  return sign * (3600.0 * hours + 60 * minutes);
}

std::optional<double> take_clock(Scanner& text) {
  int hours = text.whole(2);
  const int minutes = text.one_of(":") != 0 && text.digits_ahead() == 2 ? text.whole(2) : -1;
  const double seconds = text.one_of(":") != 0 ? text.decimal() : 0;
  if (hours < 0 || minutes < 0 || seconds < 0 || seconds >= 61) return std::nullopt;
  const bool morning = text.word("am") || text.word("a.m.");
  if (morning || text.word("pm") || text.word("p.m.")) {
    if (hours > 12) return std::nullopt;
    hours = hours % 12 + (morning ? 0 : 12);
  }
  const std::optional<double> ahead = take_zone(text);
  if (!ahead || !text.at_end()) return std::nullopt;
  return 3600 * hours + 60 * minutes - *ahead + seconds;
}

}  // namespace

bool is_clock(std::string_view field) {
  Scanner text(field);
  return take_clock(text).has_value();
}

std::optional<double> seconds_in(std::string_view field, DateOrder order) {
  Scanner text(field);
  if (const std::optional<double> clock = take_clock(text)) return clock;
  text = Scanner(field);
  const std::optional<double> date = take_date(text, order);
  if (!date || text.at_end()) return date;
  while (text.one_of("Tt ,_-") != 0) {
  }
  const std::optional<double> clock = take_clock(text);
  return clock ? std::optional(*date + *clock) : std::nullopt;
}

std::string timestamp_of(double seconds) {
  using namespace std::chrono;
  const sys_time<microseconds> moment(microseconds(std::llround(seconds * 1e6)));
  const year_month_day date(floor<days>(moment));
  const hh_mm_ss clock(moment - floor<days>(moment));
  const auto micro = clock.subseconds().count();
  return fmt::format("{:04}-{:02}-{:02} {:02}:{:02}:{:02}{}", static_cast<int>(date.year()),
                     static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()),
                     clock.hours().count(), clock.minutes().count(), clock.seconds().count(),
                     micro == 0 ? "" : fmt::format(".{:06}", micro));
}

}  // namespace kelpie::detail
