#include "io/csv_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <optional>

#include "io/csv_records.hpp"
#include "io/text_file.hpp"
#include "kelpie/error.hpp"

namespace kelpie::detail {
namespace {

constexpr std::array<std::string_view, 6> kColumns = {"x", "y", "z", "vx", "vy", "vz"};
constexpr int kAbsent = -1;
constexpr std::string_view kDelimiters = "\t;,| ";
constexpr std::size_t kMostTitleRows = 100;

/// Which of kColumns a heading names: "V_x", "# x" and "position x (m)" all count.
int column_named(std::string_view heading) {
  std::string name = lower_case(heading.substr(0, heading.find_first_of("([")));
  std::erase_if(name,
                [](char c) { return c == ' ' || c == '_' || c == '-' || c == '.' || c == '#'; });
  int column = 0;
  for (const auto& prefixes :
       {std::array{"", "pos", "position"}, std::array{"v", "vel", "velocity"}}) {
    for (const char axis : {'x', 'y', 'z'}) {
      for (const std::string prefix : prefixes) {
        if (name == prefix + axis || name == axis + prefix) return column;
      }
      ++column;
    }
  }
  return kAbsent;
}

std::optional<double> number_in(std::string_view field) {
  std::string plain(field);
  if (plain.starts_with("\u2212")) plain.replace(0, 3, "-");
  if (plain.starts_with('+') && !plain.starts_with("+-")) plain.erase(0, 1);
  std::replace(plain.begin(), plain.end(), ',', '.');
  double number = 0;
  const auto [stop, error] = std::from_chars(plain.data(), plain.data() + plain.size(), number);
  if (error != std::errc() || stop != plain.data() + plain.size()) return std::nullopt;
  return number;
}

/// A spreadsheet's error values, such as #DIV/0! and #N/A, must not pass as comments.
bool is_comment(std::string_view field) { return field == "#" || field.starts_with("# "); }

class AgentTable {
 public:
  AgentTable(const std::filesystem::path& path, int dimensions)
      : name_(path.string()),
        blocks_(path),
        block_(blocks_.next()),
        records_(block_, ','),
        dimensions_(dimensions) {
    field_of_.fill(kAbsent);
    if (!find_header(block_)) find_bare_numbers(block_);
  }

  State read(Portion kept) {
    State state;
    state.dimensions = dimensions_;
    for (bool more = at_first_row_ || next_record(); more; more = next_record()) {
      if (is_comment(records_.fields()[0])) continue;
      if (records_.fields().size() > width_) {
        refuse(fmt::format("{} values where {} were expected{}", records_.fields().size(), width_,
                           records_.delimiter() == ','
                               ? "; with decimal commas, separate the columns with semicolons"
                               : ""));
      }
      for (int d = 0; d < dimensions_; ++d) {
        const float position = value_of(d);
        const float velocity = field_of_[3] != kAbsent ? value_of(3 + d) : 0;
        if (state.flock < kept.first || state.flock >= kept.end) continue;
        state.position.push_back(position);
        if (field_of_[3] != kAbsent) state.velocity.push_back(velocity);
      }
      ++state.flock;
    }
    if (state.flock == 0) throw InputError(name_ + ": there is a header but no agents");
    return state;
  }

 private:
  [[noreturn]] void refuse(const std::string& cause) const {
    throw InputError(fmt::format("{}:{}: {}", name_, records_.line(), cause));
  }

  bool next_record() {
    while (!records_.next()) {
      block_ = blocks_.next();
      if (block_.empty()) return false;
      records_.continue_with(block_);
    }
    return true;
  }

  bool find_header(std::string_view text) {
    const auto names = [&](int column) {
      return std::any_of(records_.fields().begin(), records_.fields().end(),
                         [&](std::string_view field) { return column_named(field) == column; });
    };
    for (const char delimiter : kDelimiters) {
      records_ = CsvRecords(text, delimiter);
      for (std::size_t row = 0; row < kMostTitleRows && records_.next(); ++row) {
        if (!names(0) || !names(1)) continue;
        read_header();
        return true;
      }
    }
    return false;
  }

  void read_header() {
    // NumPy writes a header as a comment: "# x y z".
    const int marks = records_.delimiter() == ' ' && records_.fields()[0] == "#" ? 1 : 0;
    width_ = records_.fields().size() - marks;
    for (std::size_t field = 0; field < width_; ++field) {
      const int column = column_named(records_.fields()[field + marks]);
      if (column == kAbsent) continue;
      if (field_of_[column] != kAbsent) refuse(fmt::format("two columns are {}", kColumns[column]));
      field_of_[column] = static_cast<int>(field);
    }
    if ((field_of_[2] != kAbsent) != (dimensions_ == 3)) {
      refuse(fmt::format("there is {} column z, but space.dimensions is {}",
                         dimensions_ == 3 ? "no" : "a", dimensions_));
    }
    const bool moving = std::max({field_of_[3], field_of_[4], field_of_[5]}) != kAbsent;
    for (int d = 0; moving && d < dimensions_; ++d) {
      if (field_of_[3 + d] != kAbsent) continue;
      refuse(fmt::format("there are velocities, but no column {}", kColumns[3 + d]));
    }
  }

  /// Without a header the first row must already be an agent, lest a damaged one pass as a title.
  void find_bare_numbers(std::string_view text) {
    for (const char delimiter : std::string_view("\t; ,")) {
      records_ = CsvRecords(text, delimiter);
      while (records_.next() && is_comment(records_.fields()[0])) {
      }
      const auto& fields = records_.fields();
      const auto is_number = [](std::string_view field) {
        return !field.ends_with(',') && number_in(field).has_value();
      };
      if (fields.size() < 2 || !std::all_of(fields.begin(), fields.end(), is_number)) continue;
      width_ = fields.size();
      const auto axes = static_cast<std::size_t>(dimensions_);
      if (width_ != axes && width_ != 2 * axes) {
        refuse(fmt::format("{} columns and no header; {} dimensions need {} or {}", width_, axes,
                           axes, 2 * axes));
      }
      for (std::size_t i = 0; i < width_; ++i)
        field_of_[i / axes * 3 + i % axes] = static_cast<int>(i);
      at_first_row_ = true;
      return;
    }
    if (records_.fields().empty()) throw InputError(name_ + ": the file is empty");
    refuse(fmt::format("found no header that names columns {}; this row starts with {}",
                       dimensions_ == 3 ? "x, y and z" : "x and y",
                       in_quotes(records_.fields()[0])));
  }

  float value_of(int column) {
    const auto at = static_cast<std::size_t>(field_of_[column]);
    const std::string_view field = at < records_.fields().size() ? records_.fields()[at] : "";
    if (field.empty()) refuse(fmt::format("column {}: the value is missing", kColumns[column]));
    const std::optional<double> number = number_in(field);
    if (!number || !std::isfinite(static_cast<float>(*number))) {
      refuse(
          fmt::format("column {}: {} is not a finite number; write plain numbers such as -1234.5",
                      kColumns[column], in_quotes(field)));
    }
    if (const std::size_t mark = field.find_first_of(".,"); mark != std::string::npos) {
      if (decimal_mark_ != 0 && decimal_mark_ != field[mark]) {
        refuse(
            fmt::format("column {}: {} has '{}' where earlier numbers have '{}', so one may "
                        "separate thousands; use one decimal mark and no other",
                        kColumns[column], in_quotes(field), field[mark], decimal_mark_));
      }
      decimal_mark_ = field[mark];
    }
    return static_cast<float>(*number);
  }

  std::string name_;
  TextBlocks blocks_;
  std::string block_;
  CsvRecords records_;
  int dimensions_;
  std::array<int, kColumns.size()> field_of_{};
  std::size_t width_ = 0;
  bool at_first_row_ = false;
  char decimal_mark_ = 0;
};

}  // namespace

State read_agents_csv(const std::filesystem::path& path, int dimensions, Portion kept) {
  return AgentTable(path, dimensions).read(kept);
}

}  // namespace kelpie::detail
