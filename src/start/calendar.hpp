// Dates and times of day, as loggers and spreadsheets write them.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace kelpie::detail {

inline constexpr double kSecondsInADay = 86400;

/// How to take a date that ends in its year, as 3/5/2024. With dots, the day is always first.
enum class DateOrder { unknown, day_first, month_first };

/// The seconds from 1970 in a date, a time of day, or both, such as "2024-05-03T14:07:09.5+02:00"
/// or "2:07 PM".
std::optional<double> seconds_in(std::string_view field, DateOrder order = DateOrder::unknown);
/// Whether it is a time of day without a date.
bool is_clock(std::string_view field);
/// To the microsecond, as `seconds_in` reads it.
std::string timestamp_of(double seconds);

}  // namespace kelpie::detail
