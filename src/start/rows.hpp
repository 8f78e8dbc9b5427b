#pragma once

#include "base/text.hpp"
#include "base/text_file.hpp"
#include "start/columns.hpp"
#include "start/csv_records.hpp"
#include "start/numbers.hpp"

namespace kelpie::detail {

/// A text file as a table, whatever its format.
class Rows {
 public:
  struct Row {
    std::span<const std::string_view> fields;
    std::size_t line;

    [[nodiscard]] std::string_view operator[](int column) const {
      return column >= 0 && column < std::ssize(fields) ? fields[column] : "";
    }
  };
  using Visit = std::function<void(const Row&)>;

  Rows() = default;
  Rows(const Rows&) = delete;
  Rows& operator=(const Rows&) = delete;
  virtual ~Rows() = default;

  /// Reads the file again each time.
  virtual void for_each(const Visit& visit) = 0;

  /// What tells an animal from the others, or "".
  [[nodiscard]] std::string identity(const Row& row) const {
    const std::string_view id = row[columns.id];
    // Each species may count its own from the start.
    return is_missing_id(id) ? "" : std::string(id) + "\n" + lower_case(row[columns.species]);
  }
  /// That of the row being visited: the file's own, or else the request's.
  [[nodiscard]] FileBox box_for(const StartRequest& request) const {
    return box.wraps_at_all() ? box : FileBox::of_periods(request.period);
  }

  std::vector<std::string> headings;
  TableColumns columns;
  char delimiter = ' ';
  bool has_frames = false;  ///< Whether the format leaves no doubt of it.
  FileBox box;              ///< Of the frame being visited, if the format has one.
};

/// In whichever of the formats below the file is.
std::unique_ptr<Rows> table_rows(const StartRequest& request, Remarks& remarks);

/// `start` is the file's first block. The last two give null for a file of another format.
std::unique_ptr<Rows> delimited_rows(const StartRequest& request, std::string_view start,
                                     Remarks& remarks);
std::unique_ptr<Rows> xyz_rows(const StartRequest& request, std::string_view start,
                               Remarks& remarks);
std::unique_ptr<Rows> lammps_rows(const StartRequest& request, std::string_view start);

/// The same table, with times that each say all by themselves.
std::unique_ptr<Rows> with_dates(std::unique_ptr<Rows> rows, const StartRequest& request,
                                 Remarks& remarks);

/// The records of a whole file, which is read a block at a time.
class FileRecords {
 public:
  FileRecords(const std::string& path, char delimiter) : blocks_(path), records_({}, delimiter) {}

  bool next() {
    while (!records_.next()) {
      block_ = blocks_.next();
      if (block_.empty()) return false;
      records_.continue_with(block_);
    }
    return true;
  }
  std::string_view skip_line() {
    if (const std::optional<std::string_view> line = records_.skip_line()) return *line;
    block_ = blocks_.next();
    records_.continue_with(block_);
    return records_.skip_line().value_or("");
  }
  CsvRecords* operator->() { return &records_; }

 private:
  TextBlocks blocks_;
  std::string block_;
  CsvRecords records_;
};

}  // namespace kelpie::detail
