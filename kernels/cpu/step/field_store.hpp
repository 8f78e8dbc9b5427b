#pragma once

#include "kelpie/state.hpp"
#include "kernels/common/step/field_setup.hpp"
#include "kernels/cpu/buffer.hpp"

namespace kelpie::detail {

/// A rule's fields on the CPU.
class FieldStore {
 public:
  /// Two levels, what is added, and its mark.
  static constexpr double kBytesPerCell = 2 * sizeof(float) + sizeof(Wide) + 1;

  /// `setup` must outlive it.
  explicit FieldStore(const FieldSetup& setup);

  void load(const State& state);
  void read(State& into) const;
  [[nodiscard]] const FieldView& view() const { return view_; }

  /// Takes in what was added, and perhaps spreads it. Call on every thread of a team, once none is
  /// adding.
  void update(bool spreads);

 private:
  void take_added(int field);
  template <int kRows>
  void spread_row(int field, int y, int z) const;

  const FieldSetup& setup_;
  Buffer<float> levels_;
  Buffer<Wide> added_;
  Buffer<std::uint32_t> wraps_;  ///< Its pages are seldom touched.
  Buffer<std::uint8_t> marks_;
  Buffer<float> empty_row_;
  FieldView view_;
};

}  // namespace kelpie::detail
