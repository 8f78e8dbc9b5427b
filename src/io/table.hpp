// A table in a file: a group of equally long columns.
#pragma once

#include <variant>

#include "io/series.hpp"

namespace kelpie::detail {

using Field = std::variant<std::int64_t, double, std::string>;

struct ColumnType {
  std::string name;
  Field example;  ///< Its type is the column's; a text is as long as the longest.
};

/// Throws h5::Failure.
class TableWriter {
 public:
  TableWriter(hid_t file, const std::string& group, const std::vector<ColumnType>& columns,
              std::uint64_t expected_rows);

  void append(const std::vector<Field>& row);
  void close();

 private:
  std::vector<h5::Series> columns_;
  std::vector<std::size_t> text_lengths_;
};

/// Throws h5::Failure.
class TableReader {
 public:
  using Column =
      std::variant<std::vector<std::int64_t>, std::vector<double>, std::vector<std::string>>;

  TableReader(hid_t file, std::string group);

  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  [[nodiscard]] std::uint64_t rows() const { return rows_; }
  [[nodiscard]] Column read(const std::string& name, std::uint64_t first,
                            std::uint64_t count) const;

 private:
  hid_t file_;
  std::string group_;
  std::vector<std::string> names_;
  std::uint64_t rows_ = 0;
};

}  // namespace kelpie::detail
