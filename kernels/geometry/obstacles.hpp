#pragma once

#include "kernels/geometry/barrier.hpp"

namespace kelpie::detail {

/// Barriers, and a square grid in x and y that lists those near each cell. Both follow this header
/// in memory, so the whole is copied to a GPU as bytes.
struct Obstacles {
  /// So few are quicker to test than to look up, and share one cell.
  static constexpr std::uint32_t kFew = 16;

  std::uint32_t count;
  std::uint32_t side;
  float cells_per_length;
  float low[3];  ///< The corners of a box round them all.
  float high[3];
  float period[3];  ///< 0 on an axis that does not wrap.
  float skin;       ///< Far more than rounding to float moves a point beside any of them.

  [[nodiscard]] KELPIE_INLINE const Barrier* barriers() const {
    return reinterpret_cast<const Barrier*>(this + 1);
  }

  /// The outermost cells hold all beyond them.
  [[nodiscard]] KELPIE_INLINE std::uint32_t cell(int d, float x) const {
    const float at = (x - low[d]) * cells_per_length;
    return to_integer(lesser(greater(at, 0.0F), to_real(side - 1)));
  }

  /// Visits the index of each that a cell of a box lists, once for each such cell.
  template <class Visit>
  KELPIE_INLINE void for_each_listed(Vec<float, 2> one, Vec<float, 2> opposite, Visit visit) const {
    const auto* starts = reinterpret_cast<const std::uint32_t*>(barriers() + count);
    const std::uint32_t* listed = starts + std::size_t{side} * side + 1;
    const std::uint32_t left = cell(0, lesser(one[0], opposite[0]));
    const std::uint32_t right = cell(0, greater(one[0], opposite[0]));
    const std::uint32_t top = cell(1, greater(one[1], opposite[1]));
    KELPIE_KEEP_LOOP
    for (std::uint32_t y = cell(1, lesser(one[1], opposite[1])); y <= top; ++y) {
      KELPIE_KEEP_LOOP
      for (std::uint32_t k = starts[y * side + left]; k < starts[y * side + right + 1]; ++k)
        visit(listed[k], barriers()[listed[k]]);
    }
  }

  /// Calls `visit(index, barrier, shift)` at least once for each periodic image of a barrier that
  /// may meet a box. The box must span few periods.
  template <class Visit>
  KELPIE_INLINE void for_each_in_box(Point least, Point most, Visit visit) const {
    const auto images_before = [&](int d, double edge) { return floor(edge / period[d]); };
    int images[3] = {1, 1, 1};
    for (int d = 0; d < 3; ++d) {
      if (period[d] == 0) continue;
      const double more = images_before(d, most[d] - low[d]) + images_before(d, high[d] - least[d]);
      images[d] = more >= 0 && more < 200 ? static_cast<int>(more) + 1 : 0;
    }
    KELPIE_KEEP_LOOP
    for (int image = 0; image < images[0] * images[1] * images[2]; ++image) {
      Point shift;
      for (int d = 0, rest = image; d < 3; ++d) {
        if (period[d] == 0) continue;
        shift[d] = (rest % images[d] - images_before(d, high[d] - least[d])) * period[d];
        rest /= images[d];
      }
      for_each_meeting(as_floats(least - shift), as_floats(most - shift),
                       [&](std::uint32_t k, const Barrier& barrier) { visit(k, barrier, shift); });
    }
  }

 private:
  KELPIE_INLINE static Vec<float, 2> as_floats(Point at) {
    return {static_cast<float>(at[0]), static_cast<float>(at[1])};
  }

  /// The skin covers the rounding of the box.
  template <class Visit>
  KELPIE_INLINE void for_each_meeting(Vec<float, 2> least, Vec<float, 2> most, Visit visit) const {
    for_each_listed(least, most, [&](std::uint32_t k, const Barrier& one) {
      for (int d = 0; d < 2; ++d) {
        if (most[d] < lesser(one.ends[0][d], one.ends[1][d]) - one.radius - skin ||
            least[d] > greater(one.ends[0][d], one.ends[1][d]) + one.radius + skin)
          return;
      }
      visit(k, one);
    });
  }
};

}  // namespace kelpie::detail
