#pragma once

#include "io/hdf5.hpp"

namespace kelpie::detail::h5 {

/// A dataset that grows by rows. Small rows are gathered into whole chunks before they are written.
class Series {
 public:
  /// `expected_rows` only keeps the chunks of a short series small.
  Series(hid_t parent, const std::string& path, hid_t type, Shape row, hsize_t expected_rows,
         int compression = 0);

  void append(const void* rows, hsize_t count = 1);
  /// Appends a row piece by piece, `entries` counting along the row's first axis.
  void append_part(const void* part, hsize_t entries);
  /// Appends rows of a dataset of the same type and row shape.
  void append_from(hid_t dataset, hsize_t first, hsize_t count);
  void close();

 private:
  void write(const void* rows, hsize_t count);
  void flush();
  void grow(hsize_t rows);
  [[nodiscard]] bool stored_like(hid_t dataset) const;

  Handle type_;
  Handle dataset_;
  Shape shape_;
  std::size_t row_bytes_;
  Shape chunk_;
  hsize_t chunk_rows_ = 1;
  hsize_t entries_in_row_ = 0;
  std::vector<char> waiting_;
  hsize_t waiting_rows_ = 0;
};

}  // namespace kelpie::detail::h5
