#pragma once

#include "base/point.hpp"
#include "config/value.hpp"
#include "kelpie/config.hpp"
#include "kernels/common/step/field_setup.hpp"
#include "kernels/geometry/region.hpp"

namespace kelpie::detail {

/// A config's fields and walls, checked. Making one allocates no cells. A cell is in a shape if its
/// centre is; shapes do not wrap round a periodic box.
class FieldPlan {
 public:
  /// Throws InputError.
  FieldPlan(const Config& config, const Space& space);

  [[nodiscard]] const FieldGrid& grid() const { return setup_.grid; }
  /// Without its `open`.
  [[nodiscard]] const FieldSetup& outline() const { return setup_; }
  [[nodiscard]] FieldSetup setup() const;

  /// 1 for each cell that is wall.
  [[nodiscard]] std::vector<std::uint8_t> walls() const;
  [[nodiscard]] bool has_walls() const { return !boxes_.empty() || !corridors_.empty(); }
  [[nodiscard]] bool in_wall(const float* position) const;

  [[nodiscard]] std::vector<std::vector<float>> start() const;
  /// The cells of one of a field's starting discs.
  [[nodiscard]] std::vector<std::size_t> cells_of_disc(int field, std::size_t disc) const;
  [[nodiscard]] std::size_t discs(int field) const { return discs_[field].size(); }

 private:
  struct Shape : Region {
    double level = 0;
  };

  [[nodiscard]] Point centre_of(std::size_t cell) const;
  template <class Visit>
  void for_each_cell_in(const Shape& shape, Visit visit) const;

  Space space_;
  FieldSetup setup_;
  std::vector<Shape> boxes_;
  std::vector<Shape> corridors_;
  std::vector<std::vector<Shape>> discs_;  ///< By field.
  Config config_;
};

}  // namespace kelpie::detail
