#include "config/value.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <numeric>

#include "base/text.hpp"
#include "config/arrays.hpp"
#include "config/distribution.hpp"
#include "kelpie/error.hpp"

namespace kelpie::detail {
namespace {

std::string toml_string(const std::string& text) {
  std::string result = "\"";
  for (const unsigned char c : text) {
    if (c == '"' || c == '\\') result += '\\';
    result +=
        c < ' ' || c == 0x7f ? fmt::format("\\u{:04x}", c) : std::string(1, static_cast<char>(c));
  }
  return result + "\"";
}

struct AsToml {
  std::string operator()(std::int64_t value) const { return std::to_string(value); }
  std::string operator()(double value) const { return fmt::format("{}", value); }
  std::string operator()(const std::string& value) const { return toml_string(value); }
  template <class Element>
  std::string operator()(const std::vector<Element>& list) const {
    std::string text;
    for (const Element& element : list) text += (text.empty() ? "" : ", ") + (*this)(element);
    return "[" + text + "]";
  }
};

[[noreturn]] void refuse(const Key& key, const Value& value) {
  const auto* text = std::get_if<std::string>(&value);
  std::string shown = text != nullptr ? in_quotes(*text) : std::visit(AsToml{}, value);
  if (shown.size() > 200) shown = in_quotes(shown);
  std::string message = fmt::format("must be {}, not {}", accepted_by(key), shown);
  if (text != nullptr) {
    const std::string near = nearest_name(lower_case(*text), key.words);
    if (!near.empty()) {
      message += fmt::format("; did you mean \"{}\"?", near);
    } else if (!text->empty() && text->find_first_not_of("+-0123456789.,e") == std::string::npos) {
      message += "; write numbers without quotes, and with a decimal point, not a comma";
    }
  }
  throw InputError(message);
}

bool in_range(const Key& key, double number) { return number >= key.least && number <= key.most; }

Value checked_seed(const Key& key, const Value& value) {
  // TOML integers end at 2^63 - 1, so larger seeds come as text.
  if (const auto* text = std::get_if<std::string>(&value)) {
    std::uint64_t seed = 0;
    const char* end = text->data() + text->size();
    const auto [stop, error] = std::from_chars(text->data(), end, seed);
    if (error == std::errc() && stop == end) return static_cast<std::int64_t>(seed);
  }
  const auto* integer = std::get_if<std::int64_t>(&value);
  if (integer == nullptr || *integer < 0) refuse(key, value);
  return value;
}

Value checked_number(const Key& key, const Value& value) {
  const auto* integer = std::get_if<std::int64_t>(&value);
  if (integer == nullptr && !std::holds_alternative<double>(value)) refuse(key, value);
  const double number =
      integer != nullptr ? static_cast<double>(*integer) : std::get<double>(value);
  if (!in_range(key, number)) refuse(key, value);
  if (key.kind != Key::Kind::integer) return number + 0.0;
  if (number != std::floor(number)) refuse(key, value);
  return integer != nullptr ? *integer : static_cast<std::int64_t>(number);
}

Value checked_distribution(const Key& key, const Value& value) {
  const auto* text = std::get_if<std::string>(&value);
  if (text == nullptr) return checked_number(key, value);
  const std::optional<Distribution> found = Distribution::from_text(*text);
  if (!found || !in_range(key, found->first) || !in_range(key, found->second)) refuse(key, value);
  return found->text();
}

/// People type `x,y`, and a shell takes the quotes out of `["x","y"]`.
Names names_in(std::string_view text) {
  if (text.starts_with('[') && text.ends_with(']')) text = text.substr(1, text.size() - 2);
  Names names;
  while (!trimmed(text).empty()) {
    const std::string_view name = text.substr(0, text.find(','));
    names.emplace_back(trimmed(name));
    text.remove_prefix(std::min(name.size() + 1, text.size()));
  }
  return names;
}

Value checked_names(const Key& key, const Value& value) {
  if (std::holds_alternative<Table>(value)) refuse(key, value);
  if (const auto* text = std::get_if<std::string>(&value)) return names_in(*text);
  return std::holds_alternative<Names>(value) ? value : names_in(std::visit(AsToml{}, value));
}

/// A list that says one thing is that word.
Value checked_words(const Key& key, const Value& value) {
  Names words = std::get<Names>(checked_names(key, value));
  if (words.size() < 2 || words.size() > 3) refuse(key, value);
  Key one = key;
  one.kind = Key::Kind::word;
  for (std::string& word : words) word = std::get<std::string>(checked(one, word));
  return std::ranges::count(words, words[0]) == std::ssize(words) ? Value(words[0]) : words;
}

Value checked_array(const Key& key, const Value& value) {
  const auto* list = std::get_if<std::vector<double>>(&value);
  if (list == nullptr && !std::holds_alternative<Table>(value)) refuse(key, value);
  const Table rows = list != nullptr ? Table{*list} : std::get<Table>(value);
  if (rows.empty() || rows[0].empty() || rows.size() * rows[0].size() > kMostInAnArray)
    throw InputError(fmt::format("a table has from 1 to {} numbers", kMostInAnArray));
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (rows[i].size() != rows[0].size()) {
      throw InputError(fmt::format("row {} has {} numbers, and row 0 has {}", i, rows[i].size(),
                                   rows[0].size()));
    }
    for (std::size_t j = 0; j < rows[i].size(); ++j) {
      if (in_range(key, rows[i][j])) continue;
      throw InputError(fmt::format("[{}{}] is {}; it must be a number from {:g} to {:g}",
                                   list != nullptr ? "" : fmt::format("{}, ", i), j, rows[i][j],
                                   key.least, key.most));
    }
  }
  return value;
}

std::size_t edit_distance(const std::string& a, const std::string& b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      const std::size_t replace = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({replace, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

std::string last_part(const std::string& name) { return name.substr(name.rfind('.') + 1); }

}  // namespace

Value checked(const Key& key, Value value) {
  if (const auto* text = std::get_if<std::string>(&value)) {
    if (key.kind == Key::Kind::file) return value;
    std::string word = lower_case(trimmed(*text));
    if (std::ranges::count(key.words, word) > 0) return word;
    std::replace(word.begin(), word.end(), '_', '-');
    if (std::find(key.words.begin(), key.words.end(), word) != key.words.end()) return word;
  }
  const auto all_in_range = [&](const std::vector<double>& numbers) {
    return std::all_of(numbers.begin(), numbers.end(), [&](double x) { return in_range(key, x); });
  };
  const auto* list = std::get_if<std::vector<double>>(&value);
  const auto* table = std::get_if<Table>(&value);
  switch (key.kind) {
    case Key::Kind::seed:
      return checked_seed(key, value);
    case Key::Kind::per_axis:
      if (list != nullptr && list->size() >= 2 && list->size() <= 3 && all_in_range(*list)) {
        return value;
      }
      return checked_number(key, value);
    case Key::Kind::integer:
    case Key::Kind::number:
      return checked_number(key, value);
    case Key::Kind::array:
      return checked_array(key, value);
    case Key::Kind::table:
    case Key::Kind::table_or_npy:
      if (list != nullptr && list->empty()) return Table{};
      if (table != nullptr && std::all_of(table->begin(), table->end(), all_in_range)) return value;
      break;
    case Key::Kind::names:
      return checked_names(key, value);
    case Key::Kind::distribution:
      return checked_distribution(key, value);
    case Key::Kind::word_per_axis:
      return checked_words(key, value);
    case Key::Kind::word:
    case Key::Kind::file:
      break;
  }
  refuse(key, value);
}

std::string to_toml(const Key& key, const Value& value) {
  if (key.kind == Key::Kind::seed && std::get<std::int64_t>(value) < 0) {
    return fmt::format("\"{}\"", static_cast<std::uint64_t>(std::get<std::int64_t>(value)));
  }
  if (is_flag(key) && std::get<std::string>(value) != "auto") return std::get<std::string>(value);
  return std::visit(AsToml{}, value);
}

std::string accepted_by(const Key& key) {
  const std::string range = fmt::format("from {:g} to {:g}", key.least, key.most);
  std::vector<std::string> forms;
  if (key.kind == Key::Kind::integer) forms = {"a whole number " + range};
  if (key.kind == Key::Kind::number) forms = {"a number " + range};
  if (key.kind == Key::Kind::per_axis) forms = {"a number " + range, "a list of one per axis"};
  if (key.kind == Key::Kind::table) forms = {"a list of lists of numbers " + range};
  if (key.kind == Key::Kind::table_or_npy)
    forms = {"a list of lists of numbers " + range, "a .npy file"};
  if (key.kind == Key::Kind::array)
    forms = {"a list of numbers", "a list of such lists", "a .npy file"};
  if (key.kind == Key::Kind::names) forms = {"a list of names"};
  if (key.kind == Key::Kind::distribution)
    forms = {"a number " + range, "\"uniform(low, high)\"", "\"normal(mean, deviation)\""};
  if (key.kind == Key::Kind::file) forms = {"a file name"};
  if (key.kind == Key::Kind::seed) forms = {"a whole number from 0 to 2^64 - 1"};
  for (const std::string& word : key.words)
    forms.push_back(is_flag(key) && word != "auto" ? word : toml_string(word));
  if (key.kind == Key::Kind::word_per_axis) forms.emplace_back("a list of one per axis");
  std::string text;
  for (std::size_t i = 0; i < forms.size(); ++i) {
    if (i > 0) text += i + 1 == forms.size() ? " or " : ", ";
    text += forms[i];
  }
  return text;
}

std::string nearest_name(const std::string& text, const std::vector<std::string>& candidates) {
  constexpr std::size_t kLongestName = 100;
  if (text.size() > kLongestName) return "";
  std::string best;
  std::size_t best_distance = 2 + last_part(text).size() / 4;
  for (const std::string& candidate : candidates) {
    // A key in the wrong table is as near as one with a slipped letter.
    const std::size_t distance = std::min(edit_distance(text, candidate),
                                          1 + edit_distance(last_part(text), last_part(candidate)));
    if (distance < best_distance) {
      best = candidate;
      best_distance = distance;
    }
  }
  return best;
}

}  // namespace kelpie::detail
