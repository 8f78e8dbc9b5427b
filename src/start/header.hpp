#pragma once

#include "start/rows.hpp"
#include "start/wide_table.hpp"

namespace kelpie::detail {

/// Where a delimited table starts, and what its columns are.
struct Header {
  std::vector<std::string> headings;
  TableColumns columns;
  std::size_t last_line = 0;  ///< Of the titles and header rows; 0 if there are none.
  char own_delimiter = ',';
  char delimiter = ',';  ///< Of the rows.
  /// Not empty if each row is a frame, with columns for each animal.
  std::vector<WideTable::Animal> animals = {};
  std::size_t width = 0;  ///< Of such a table, if its rows must keep to it.
};

/// Looks in the first block of a file. Throws InputError.
Header find_header(const StartRequest& request, std::string_view start, Remarks& remarks);

/// A spreadsheet's error values, such as #DIV/0! and #N/A, must not pass as comments.
inline bool is_comment(std::string_view field) { return field == "#" || field.starts_with("# "); }

}  // namespace kelpie::detail
