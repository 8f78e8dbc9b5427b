#include "start/wide_table.hpp"

#include <fmt/format.h>

#include <map>

#include "base/text.hpp"

namespace kelpie::detail {
namespace {

/// Whose a column is, and its heading without that.
struct Owned {
  std::string animal;
  std::string heading;
};

std::optional<Owned> by_number(const std::string& heading) {
  const std::size_t first = heading.find_first_of("0123456789");
  if (first == std::string::npos || first > heading.find_first_of("([")) return std::nullopt;
  const std::size_t end = std::min(heading.find_first_not_of("0123456789", first), heading.size());
  std::string rest = heading.substr(0, first) + " " + heading.substr(end);
  rest.erase(0, rest.find_first_not_of(" _."));
  rest.erase(rest.find_last_not_of(" _.") + 1);
  return Owned{heading.substr(first, end - first), rest};
}

std::optional<Owned> by_name(const std::string& heading) {
  const std::optional<Component> part = component_named(heading);
  if (!part || part->vector.empty()) return std::nullopt;
  return Owned{part->vector, std::string(1, static_cast<char>('x' + part->axis))};
}

/// A column is an animal's only if that animal has an x.
template <class Owner>
WideTable split(const std::vector<std::string>& headings, Owner owner_of) {
  WideTable table = {{"individual"}, {}};
  std::map<std::string, std::size_t> animals;
  for (const std::string& heading : headings) {
    const std::optional<Owned> owned = owner_of(heading);
    const std::optional<Component> part = owned ? component_named(owned->heading) : std::nullopt;
    if (part && part->axis == 0 && animals.emplace(owned->animal, animals.size()).second)
      table.animals.push_back({owned->animal, {WideTable::kName}});
  }
  for (int column = 0; column < std::ssize(headings); ++column) {
    std::optional<Owned> owned = owner_of(headings[column]);
    if (owned && !animals.contains(owned->animal)) owned.reset();
    std::size_t at = table.headings.size();
    if (owned) {
      const auto is_same = [&](const std::string& other) {
        return bare_name(other) == bare_name(owned->heading);
      };
      at = std::ranges::find_if(table.headings, is_same) - table.headings.begin();
      // A heading that is there twice stays so, to be refused.
      const std::vector<int>& own = table.animals[animals[owned->animal]].columns;
      if (at < own.size() && own[at] != TableColumns::kAbsent) at = table.headings.size();
    }
    if (at == table.headings.size()) {
      table.headings.push_back(owned ? owned->heading : headings[column]);
      for (WideTable::Animal& animal : table.animals)
        animal.columns.push_back(owned ? TableColumns::kAbsent : column);
    }
    if (owned) table.animals[animals[owned->animal]].columns[at] = column;
  }
  return table;
}

}  // namespace

std::optional<WideTable> wide_table_of(const std::vector<std::string>& headings,
                                       const StartRequest& request) {
  const bool asked = request.id_column == "headings" && !is_among("headings", headings);
  const auto is_plain_x = [](const std::string& heading) { return bare_name(heading) == "x"; };
  if (!asked && (!request.id_column.empty() || !request.columns.empty() || request.all_rows ||
                 std::ranges::any_of(headings, is_plain_x) || names_ids(headings)))
    return std::nullopt;
  WideTable table = split(headings, by_number);
  if (asked && table.animals.size() < 2) table = split(headings, by_name);
  const bool has_frames = !request.time_columns.empty() || names_frames(headings);
  // Without frames, two points in a row may as well be the corners of a box.
  if (table.animals.size() < (asked ? 1 : has_frames ? 2 : 3)) return std::nullopt;
  if (has_frames) return table;
  table.headings.emplace_back("frame");
  for (WideTable::Animal& animal : table.animals) animal.columns.push_back(WideTable::kRowNumber);
  return table;
}

WideTable deeplabcut_table(const std::vector<std::string>& axes,
                           const std::vector<std::vector<std::string_view>>& rows_above,
                           const StartRequest& request, std::size_t line) {
  const auto& parts = rows_above.back();
  const bool several = rows_above.size() >= 2 && rows_above.end()[-2][0] == "individuals";
  const auto& animals = rows_above.end()[several ? -2 : -1];
  const int width = static_cast<int>(std::min({axes.size(), parts.size(), animals.size()}));
  WideTable table = {{"frame", "individual"}, {}};
  // Landmarks come last, as the individual "single".
  for (int k = 1; k < width && (k == 1 || !several || animals[k] != "single"); ++k) {
    if (k == 1 || (several && animals[k] != animals[k - 1]))
      table.animals.push_back(
          {several ? std::string(animals[k]) : "animal", {0, WideTable::kName}});
    const std::string heading = fmt::format("{}.{}", parts[k], axes[k]);
    std::vector<int>& columns = table.animals.back().columns;
    if (table.animals.size() == 1) table.headings.push_back(heading);
    if (columns.size() >= table.headings.size() || heading != table.headings[columns.size()])
      refuse_file(request, "its individuals have different body parts", line);
    columns.push_back(k);
  }
  return table;
}

}  // namespace kelpie::detail
