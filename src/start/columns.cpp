#include "start/columns.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>

#include "base/text.hpp"

namespace kelpie::detail {
namespace {

constexpr int kAbsent = TableColumns::kAbsent;
constexpr const char* kSetColumns = "name the columns to read in agents.columns";

constexpr std::string_view kUnits[] = {"m",   "cm",      "mm",  "um",      "km", "px", "pixels",
                                       "deg", "degrees", "rad", "radians", "s",  "sec"};
constexpr std::string_view kPositionWords[] = {"", "pos", "position"};
constexpr std::string_view kVelocityWords[] = {"v", "vel", "velocity"};
/// Words that are written with no gap before or after the axis.
constexpr std::string_view kJoinedWords[] = {"pos",    "position", "v",          "vel", "velocity",
                                             "cor",    "coord",    "coordinate", "loc", "location",
                                             "centre", "center",   "centroid",   "u",   "m"};
/// Vectors that are never positions.
constexpr std::string_view kOtherVectors[] = {
    "acc",   "acceleration", "force", "delta", "dir",  "direction", "heading", "sd",   "std",
    "sigma", "err",          "error", "speed", "size", "min",       "max",     "image"};

// Each list starts with the name that is taken if a table has several.
constexpr std::string_view kFrameNames[] = {
    "frame", "frameid",  "frameidx", "frameindex", "framenumber", "frameno", "framenum",   "frames",
    "step",  "timestep", "tick",     "ticks",      "iteration",   "slice",   "imagenumber"};
constexpr std::string_view kTimeNames[] = {"time",      "t",       "timestamp", "datetime",
                                           "positiont", "seconds", "times",     "date"};
constexpr std::string_view kDateNames[] = {"date",      "utcdate", "gmtdate",
                                           "localdate", "datum",   "day"};
constexpr std::string_view kLongitudeNames[] = {"longitude", "locationlong", "lon",
                                                "long",      "lng",          "decimallongitude"};
constexpr std::string_view kLatitudeNames[] = {"latitude", "locationlat", "lat", "decimallatitude"};
constexpr std::string_view kIdNames[] = {
    "trackid",      "track",      "trajectory", "individual", "individuallocalidentifier",
    "individualid", "animalid",   "animal",     "agentid",    "agent",
    "particle",     "particleid", "fishid",     "sheepid",    "birdid",
    "objectid",     "identity",   "id",         "who",        "tag",
    "name"};
constexpr std::string_view kSpeciesNames[] = {"species", "breed", "type", "kind", "role", "class"};
constexpr std::string_view kHeadingNames[] = {"heading", "bearing", "course",     "direction",
                                              "angle",   "theta",   "orientation"};
constexpr std::string_view kSpeedNames[] = {"speed", "groundspeed", "velocity"};

bool is_lower(char c) { return c >= 'a' && c <= 'z'; }
bool is_upper(char c) { return c >= 'A' && c <= 'Z'; }
bool is_digit(char c) { return c >= '0' && c <= '9'; }

/// "headPos_x2 (cm)" gives head, pos, x and 2.
std::vector<std::string> words_of(std::string_view heading) {
  heading = heading.substr(0, std::min<std::size_t>(heading.find_first_of("([", 1), 200));
  std::vector<std::string> words;
  char last = ' ';
  for (const char c : heading) {
    const bool letter = is_lower(c) || is_upper(c) || static_cast<unsigned char>(c) >= 0x80;
    const bool apart =
        last == ' ' || is_digit(c) != is_digit(last) || (is_lower(last) && is_upper(c));
    last = letter || is_digit(c) ? c : ' ';
    if (last == ' ') continue;
    if (apart) words.emplace_back();
    words.back() += lower_case({&c, 1});
  }
  return words;
}

std::vector<std::string> words_before_unit(std::string_view heading) {
  std::vector<std::string> words = words_of(heading);
  if (words.size() > 1 && is_among(words.back(), kUnits)) words.pop_back();
  return words;
}

}  // namespace

std::optional<Component> component_named(std::string_view heading) {
  const std::string name = bare_name(heading);
  for (int axis = 0; axis < 3; ++axis) {
    const std::string letter(1, static_cast<char>('x' + axis));
    // As ParaView writes them.
    if (name == fmt::format("points{}", axis)) return Component{"points", axis};
    if (name == fmt::format("velocity{}", axis)) return Component{"velocity", axis};
    if (name.size() < 2) continue;
    for (const std::string_view word : kJoinedWords) {
      if (name == std::string(word) + letter || name == letter + std::string(word))
        return Component{std::string(word), axis};
    }
  }
  std::vector<std::string> words = words_before_unit(heading);
  constexpr std::pair<std::string_view, int> kAxes[] = {
      {"x", 0}, {"y", 1}, {"z", 2}, {"easting", 0}, {"northing", 1}};
  for (const auto& [word, axis] : kAxes) {
    if (std::erase(words, word) != 1) continue;
    if (word.size() > 1) words.emplace_back("map");
    return Component{fmt::format("{}", fmt::join(words, "")), axis};
  }
  return std::nullopt;
}

namespace {

/// For each axis, the columns that hold it.
using Vector = std::array<std::vector<int>, 3>;

/// By name, with the usual names of a position under "" and those of a velocity under "v".
template <class Headings>
std::map<std::string, Vector> vectors_in(const Headings& headings) {
  std::map<std::string, Vector> vectors;
  for (std::size_t k = 0; k < headings.size(); ++k) {
    std::optional<Component> part = component_named(headings[k]);
    if (!part || is_among(part->vector, kOtherVectors)) continue;
    if (is_among(part->vector, kPositionWords)) part->vector = "";
    if (is_among(part->vector, kVelocityWords)) part->vector = "v";
    vectors[part->vector][part->axis].push_back(static_cast<int>(k));
  }
  std::erase_if(vectors, [](const auto& entry) {
    return entry.first != "v" && (entry.second[0].empty() || entry.second[1].empty());
  });
  return vectors;
}

template <class Headings>
std::vector<int> columns_called(const std::string& name, const Headings& headings) {
  std::vector<int> found[2];
  const std::string bare = bare_name(name);
  for (std::size_t k = 0; k < headings.size(); ++k) {
    if (headings[k] == name) found[0].push_back(static_cast<int>(k));
    if (!bare.empty() && bare_name(headings[k]) == bare) found[1].push_back(static_cast<int>(k));
  }
  return found[found[0].empty() ? 1 : 0];
}

template <class Headings, class Names>
bool any_is_named(const Headings& headings, const Names& names) {
  return std::ranges::any_of(
      headings, [&](std::string_view heading) { return is_among(bare_name(heading), names); });
}

class Finder {
 public:
  Finder(const std::vector<std::string>& headings, const StartRequest& request, std::size_t line)
      : headings_(headings), request_(request), line_(line), vectors_(vectors_in(headings)) {}

  TableColumns find() {
    if (!request_.all_rows) take_named_ids_and_times();
    if (request_.columns.empty()) {
      find_position();
    } else {
      take_requested();
    }
    if (columns_.velocity.empty()) find_velocity();
    for (const std::string& name : request_.properties)
      columns_.properties.push_back(only(columns_called(name, headings_), in_quotes(name)));
    for (const int column : columns_.position) {
      const std::string units[] = {unit_of(headings_[columns_.position[0]]),
                                   unit_of(headings_[column])};
      if (units[0] == units[1] || units[0].empty() || units[1].empty()) continue;
      refuse(fmt::format("the positions are in {} and in {}; give them one unit",
                         in_quotes(units[0]), in_quotes(units[1])));
    }
    if (!request_.all_rows) {
      if (request_.time_columns.empty()) columns_.frame = first_of(kFrameNames);
      if (columns_.time == kAbsent) columns_.time = first_of(kTimeNames);
      if (request_.time_columns.empty() && columns_.time != kAbsent)
        columns_.date = first_of(kDateNames);
      if (request_.id_column.empty()) columns_.id = first_of(kIdNames);
    }
    find_unwrapped();
    note_degrees();
    columns_.species = first_of(kSpeciesNames);
    if (columns_.velocity.empty() && request_.dimensions == 2 && request_.heading != "none")
      columns_.heading = first_of(kHeadingNames);
    if (columns_.heading != kAbsent) columns_.speed = first_of(kSpeedNames);
    return columns_;
  }

 private:
  [[noreturn]] void refuse(const std::string& cause) const { refuse_file(request_, cause, line_); }

  [[nodiscard]] int only(const std::vector<int>& found, std::string_view name) const {
    if (found.size() > 1)
      refuse(fmt::format("two columns are {}; rename one, or {}", name, kSetColumns));
    return found.empty() ? kAbsent : found[0];
  }

  template <class Names>
  [[nodiscard]] int first_of(const Names& names) const {
    const std::vector<int> used = columns_.all_used();
    std::pair<std::ptrdiff_t, int> best = {std::ssize(names), kAbsent};
    for (int k = 0; k < std::ssize(headings_); ++k) {
      if (std::find(used.begin(), used.end(), k) != used.end()) continue;
      best =
          std::min(best, {std::find(names, std::end(names), bare_name(headings_[k])) - names, k});
    }
    return best.second;
  }

  /// By its heading, or else by its number.
  [[nodiscard]] int column_for(const char* key, const std::string& name) const {
    int column = only(columns_called(name, headings_), in_quotes(name));
    const bool is_number = name.size() < 6 && std::ranges::all_of(name, is_digit) && !name.empty();
    if (column == kAbsent && is_number && std::stoul(name) < headings_.size())
      column = std::stoi(name);
    if (column == kAbsent) {
      refuse(fmt::format("{} names {}, but the columns are {}", key, in_quotes(name),
                         listed(headings_)));
    }
    if (std::ranges::count(columns_.all_used(), column) > 0)
      refuse(fmt::format("{} names {} twice", key, in_quotes(name)));
    return column;
  }

  void take_named_ids_and_times() {
    const std::string& id = request_.id_column;
    if (!id.empty() && (id != "file" || is_among(id, headings_))) {
      const bool is_wide =
          id == "headings" && !is_among(id, headings_) && is_among("individual", headings_);
      columns_.id = column_for("agents.id_column", is_wide ? "individual" : id);
    }
    const std::vector<std::string>& times = request_.time_columns;
    if (times.size() == 2) columns_.date = column_for("agents.time_column", times[0]);
    if (times.empty()) return;
    const int column = column_for("agents.time_column", times.back());
    const bool is_frame = times.size() == 1 && is_among(bare_name(headings_[column]), kFrameNames);
    (is_frame ? columns_.frame : columns_.time) = column;
  }

  /// As LAMMPS and Kelpie name them.
  void find_unwrapped() {
    const auto all_called = [&](const char* before, const char* after) {
      std::vector<int> found;
      for (std::size_t d = 0; d < columns_.position.size(); ++d) {
        const std::string name = fmt::format("{}{}{}", before, "xyz"[d], after);
        const auto at = std::ranges::find(headings_, name, lower_case);
        if (at == headings_.end() || is_among(name, request_.properties)) return std::vector<int>();
        found.push_back(static_cast<int>(at - headings_.begin()));
      }
      return found;
    };
    const std::string x = bare_name(headings_[columns_.position[0]]);
    if (x == "xu") columns_.unwrapped = columns_.position;
    if (x != "x") return;
    columns_.unwrapped = all_called("", "u");
    if (!columns_.is_unwrapped()) columns_.images = all_called("i", "");
    if (!columns_.is_unwrapped()) columns_.images = all_called("image_", "");
  }

  void note_degrees() {
    const auto is = [&](int d, const auto& names) {
      return is_among(bare_name(headings_[columns_.position[d]]), names);
    };
    const bool swapped = is(0, kLatitudeNames) && is(1, kLongitudeNames);
    columns_.in_degrees = swapped || (is(0, kLongitudeNames) && is(1, kLatitudeNames));
    if (swapped && request_.projects_degrees) std::swap(columns_.position[0], columns_.position[1]);
  }

  void take_requested() {
    const auto axes = static_cast<std::size_t>(request_.dimensions);
    if (request_.columns.size() != axes && request_.columns.size() != 2 * axes) {
      refuse(fmt::format("agents.columns has {}; {} dimensions need {}, or {} with velocities",
                         counted(request_.columns.size(), "name"), axes, axes, 2 * axes));
    }
    for (const std::string& name : request_.columns) {
      const int column = column_for("agents.columns", name);
      (columns_.position.size() < axes ? columns_.position : columns_.velocity).push_back(column);
    }
  }

  void find_position() {
    std::vector<const Vector*> candidates;
    std::vector<std::string> names;
    for (const auto& [name, vector] : vectors_) {
      if (name == "v" || (vectors_.contains("") && !name.empty())) continue;
      candidates.push_back(&vector);
      names.push_back(headings_[vector[0][0]]);
    }
    if (candidates.empty() && any_is_named(headings_, kLongitudeNames) &&
        any_is_named(headings_, kLatitudeNames)) {
      if (!request_.projects_degrees) {
        refuse(fmt::format(
            "of {}, the positions are in degrees; start from the run that `kelpie import` makes of "
            "it, or name them in agents.columns to take them as lengths",
            listed(headings_)));
      }
      if (request_.dimensions == 3)
        refuse("name the longitude, latitude and height in agents.columns");
      columns_.position = {first_of(kLongitudeNames), first_of(kLatitudeNames)};
      if (std::ranges::count(columns_.position, kAbsent) == 0) return;
    }
    if (candidates.empty())
      refuse(fmt::format("none of {} is known as a position; {}", listed(headings_), kSetColumns));
    if (candidates.size() > 1) {
      refuse(
          fmt::format("{} could each be x; {}, or if each is an animal, set "
                      "agents.id_column = \"headings\"",
                      listed(names), kSetColumns));
    }
    for (int d = 0; d < 3; ++d) {
      const int column = only((*candidates[0])[d], std::string(1, static_cast<char>('x' + d)));
      if (column != kAbsent) columns_.position.push_back(column);
    }
    if (std::ssize(columns_.position) < request_.dimensions)
      refuse("there is no column z, but space.dimensions is 3");
  }

  void find_velocity() {
    if (!vectors_.contains("v")) return;
    const std::vector<int> used = columns_.all_used();
    for (int d = 0; d < request_.dimensions; ++d) {
      const std::string name = {'v', static_cast<char>('x' + d)};
      const int column = only(vectors_["v"][d], name);
      if (column == kAbsent) refuse("there are velocities, but no column " + name);
      if (std::find(used.begin(), used.end(), column) != used.end())
        return columns_.velocity.clear();
      columns_.velocity.push_back(column);
    }
  }

  const std::vector<std::string>& headings_;
  const StartRequest& request_;
  std::size_t line_;
  std::map<std::string, Vector> vectors_;
  TableColumns columns_;
};

}  // namespace

std::string bare_name(std::string_view heading) {
  return fmt::format("{}", fmt::join(words_before_unit(heading), ""));
}

std::string unit_of(std::string_view heading) {
  if (const std::size_t open = heading.find_first_of("([", 1); open != std::string::npos) {
    heading.remove_prefix(open + 1);
    return lower_case(trimmed(heading.substr(0, heading.find_first_of(")]"))));
  }
  const std::vector<std::string> words = words_of(heading);
  return words.size() > 1 && is_among(words.back(), kUnits) ? words.back() : "";
}

std::vector<int> TableColumns::all_used() const {
  std::vector<int> used = {frame, time, date, id, species, heading, speed};
  used.insert(used.end(), unwrapped.begin(), unwrapped.end());
  used.insert(used.end(), images.begin(), images.end());
  used.insert(used.end(), position.begin(), position.end());
  used.insert(used.end(), velocity.begin(), velocity.end());
  used.insert(used.end(), properties.begin(), properties.end());
  std::erase(used, kAbsent);
  return used;
}

bool names_ids(const std::vector<std::string>& headings) {
  return any_is_named(headings, kIdNames);
}

bool names_frames(const std::vector<std::string>& headings) {
  return any_is_named(headings, kFrameNames) || any_is_named(headings, kTimeNames);
}

Naming naming_of(std::span<const std::string_view> row, const StartRequest& request) {
  const auto is_here = [&](const std::string& name) {
    // A number is a place among columns without names.
    return name.find_first_not_of("0123456789") != std::string::npos &&
           !columns_called(name, row).empty();
  };
  if (request.columns.size() >= 2 && is_here(request.columns[0]) && is_here(request.columns[1]))
    return Naming::usual;
  std::map<std::string, Vector> vectors = vectors_in(row);
  vectors.erase("v");
  if (vectors.empty()) {
    const bool in_degrees = any_is_named(row, kLongitudeNames) && any_is_named(row, kLatitudeNames);
    return in_degrees ? Naming::degrees : Naming::none;
  }
  return vectors.contains("") && request.columns.empty() ? Naming::usual : Naming::unusual;
}

TableColumns columns_named(const std::vector<std::string>& headings, const StartRequest& request,
                           std::size_t line) {
  return Finder(headings, request, line).find();
}

TableColumns columns_in_order(std::size_t width, const StartRequest& request, std::size_t line) {
  if (!request.columns.empty() || !request.id_column.empty() || !request.time_columns.empty()) {
    std::vector<std::string> numbers;
    for (std::size_t k = 0; k < width; ++k) numbers.push_back(std::to_string(k));
    StartRequest whole = request;
    for (const std::string& number :
         request.columns.empty() ? numbers : std::vector<std::string>()) {
      if (number != request.id_column && !is_among(number, request.time_columns))
        whole.columns.push_back(number);
    }
    return columns_named(numbers, whole, line);
  }
  const auto wanted = static_cast<std::size_t>(request.dimensions);
  // A third axis is accepted in 2D, if it turns out to be constant.
  const std::size_t axes = width == 3 || width == 6 ? 3 : wanted;
  if (width != axes && width != 2 * axes) {
    refuse_file(request,
                fmt::format("{} and no header; {} dimensions need {} or {}, or their numbers from "
                            "0 in agents.columns",
                            counted(width, "column"), wanted, wanted, 2 * wanted),
                line);
  }
  TableColumns columns;
  for (std::size_t k = 0; k < std::min(width, axes + wanted); ++k)
    (k < axes ? columns.position : columns.velocity).push_back(static_cast<int>(k));
  return columns;
}

}  // namespace kelpie::detail
