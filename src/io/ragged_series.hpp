#pragma once

#include "io/hdf5.hpp"

namespace kelpie::detail::h5 {

/// A dataset of [frame][agent] or [frame][agent][axis] whose frames differ in length. It is as wide
/// as the longest, and past a frame's end it holds its fill value, which takes no room.
class RaggedSeries {
 public:
  /// Holds floats that end in NaN, or 32-bit integers that end in -1. `axes` is 0 for scalars. A
  /// frame takes room in steps of `chunk_length` agents.
  RaggedSeries(hid_t parent, const std::string& path, bool integers, hsize_t axes,
               hsize_t chunk_length, int compression);

  void append(const void* frame, hsize_t length);
  /// Appends a frame of a dataset like this one.
  void append_from(hid_t dataset, hsize_t frame, hsize_t length);
  void close() { dataset_.close(); }

 private:
  [[nodiscard]] std::pair<Shape, Shape> block(hsize_t frame, hsize_t length) const;

  hid_t type_;
  Shape shape_;
  Handle dataset_;
};

}  // namespace kelpie::detail::h5
