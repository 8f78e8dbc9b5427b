#include "io/ragged_series.hpp"

#include <algorithm>
#include <cmath>

namespace kelpie::detail::h5 {

RaggedSeries::RaggedSeries(hid_t parent, const std::string& path, bool integers, hsize_t axes,
                           hsize_t chunk_length, int compression)
    : type_(integers ? H5T_NATIVE_INT32 : H5T_NATIVE_FLOAT), shape_{0, 0} {
  if (axes > 0) shape_.push_back(axes);
  const std::int32_t no_integer = -1;
  const float no_number = NAN;
  const Shape chunk = block(0, std::min<hsize_t>(chunk_length, 1U << 16U)).second;
  dataset_ = create_dataset(parent, path, type_, shape_, chunk, compression,
                            integers ? static_cast<const void*>(&no_integer) : &no_number);
}

std::pair<Shape, Shape> RaggedSeries::block(hsize_t frame, hsize_t length) const {
  Shape start(shape_.size());
  Shape count = shape_;
  start[0] = frame;
  count[0] = 1;
  count[1] = length;
  return {start, count};
}

void RaggedSeries::append(const void* frame, hsize_t length) {
  const auto [start, count] = block(shape_[0]++, length);
  shape_[1] = std::max(shape_[1], length);
  check(H5Dset_extent(dataset_, shape_.data()));
  write_block(dataset_, type_, start, count, frame);
}

void RaggedSeries::append_from(hid_t dataset, hsize_t frame, hsize_t length) {
  const auto [start, count] = block(frame, length);
  std::vector<std::int32_t> words(length * (shape_.size() > 2 ? shape_[2] : 1));
  read_block(dataset, type_, start, count, words.data());
  append(words.data(), length);
}

}  // namespace kelpie::detail::h5
