#pragma once

#include "start/columns.hpp"

namespace kelpie::detail {

/// A table whose rows are frames, with columns for each animal, seen as one with a row for each.
struct WideTable {
  /// In place of a column.
  static constexpr int kName = -2;
  static constexpr int kRowNumber = -3;

  struct Animal {
    std::string name;
    std::vector<int> columns;  ///< For each of the `headings`, or TableColumns::kAbsent.
  };
  std::vector<std::string> headings;
  std::vector<Animal> animals;
};

/// Of headings such as x1, y1, x2, y2, or if the request says so, ada_x, ada_y, bo_x, bo_y.
std::optional<WideTable> wide_table_of(const std::vector<std::string>& headings,
                                       const StartRequest& request);

/// Its header has a row of animals, if there are several, one of body parts, and one of axes.
WideTable deeplabcut_table(const std::vector<std::string>& axes,
                           const std::vector<std::vector<std::string_view>>& rows_above,
                           const StartRequest& request, std::size_t line);

}  // namespace kelpie::detail
