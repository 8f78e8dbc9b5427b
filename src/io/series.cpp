#include "io/series.hpp"

#include <algorithm>

namespace kelpie::detail::h5 {

Series::Series(hid_t parent, const std::string& path, hid_t type, Shape row, hsize_t expected_rows,
               int compression)
    : type_(H5Tcopy(type)), shape_(std::move(row)), row_bytes_(H5Tget_size(type)) {
  for (const hsize_t extent : shape_) row_bytes_ *= extent;
  shape_.insert(shape_.begin(), 0);

  constexpr hsize_t kGatheredBytes = 1U << 16U;
  constexpr hsize_t kLargestChunk = 1U << 22U;
  chunk_rows_ = std::clamp<hsize_t>(kGatheredBytes / std::max<hsize_t>(row_bytes_, 1), 1,
                                    std::max<hsize_t>(expected_rows, 1));
  Shape chunk = shape_;
  chunk[0] = chunk_rows_;
  if (chunk.size() > 1) {
    // A long row is cut evenly, since a part-filled chunk takes as much room as a full one.
    const hsize_t pieces = row_bytes_ / kLargestChunk + 1;
    chunk[1] = std::max<hsize_t>((chunk[1] + pieces - 1) / pieces, 1);
  }
  dataset_ = create_dataset(parent, path, type, shape_, chunk, compression);
}

void Series::append(const void* rows, hsize_t count) {
  if (count >= chunk_rows_ && waiting_rows_ == 0) return write(rows, count);
  const char* bytes = static_cast<const char*>(rows);
  waiting_.insert(waiting_.end(), bytes, bytes + count * row_bytes_);
  waiting_rows_ += count;
  if (waiting_rows_ >= chunk_rows_) flush();
}

void Series::close() {
  flush();
  dataset_.close();
}

void Series::write(const void* rows, hsize_t count) {
  shape_[0] += count;
  check(H5Dset_extent(dataset_, shape_.data()));
  write_rows(dataset_, type_, shape_[0] - count, count, rows);
}

void Series::flush() {
  if (waiting_rows_ > 0) write(waiting_.data(), waiting_rows_);
  waiting_.clear();
  waiting_rows_ = 0;
}

}  // namespace kelpie::detail::h5
