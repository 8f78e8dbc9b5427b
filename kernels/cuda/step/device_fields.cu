#include "kernels/cuda/step/device_fields.cuh"

namespace kelpie::detail {
namespace {

__global__ void take_added(const __grid_constant__ FieldView fields, int field, bool to_spare,
                           const DeviceClock* clock, std::uint32_t steps_ahead) {
  if (clock->has_stopped(steps_ahead)) return;
  const std::uint32_t cell = thread_index();
  if (cell < fields.stride) fields.level(field, to_spare)[cell] = fields.take_added(field, cell);
}

// The result goes back to the copy in use, so that a replayed launch need not change.
__global__ void spread_spare(const __grid_constant__ FieldView fields, int field,
                             Spreading spreading, const DeviceClock* clock,
                             std::uint32_t steps_ahead) {
  if (thread_index() >= fields.stride || clock->has_stopped(steps_ahead)) return;
  const auto cell = static_cast<int>(thread_index());
  const int row = cell / fields.grid.cells[0];
  fields.level(field)[cell] =
      fields.spread(fields.level(field, true), spreading, cell % fields.grid.cells[0],
                    row % fields.grid.cells[1], row / fields.grid.cells[1]);
}

}  // namespace

DeviceFields::DeviceFields(const FieldSetup& setup, const Stream& stream)
    : spreading_(setup.spreading),
      cells_(setup.open.size()),
      levels_(device_array<float>(2 * spreading_.size() * cells_)),
      added_(device_array<Wide>(spreading_.size() * cells_)),
      wraps_(device_array<std::uint32_t>(1 + spreading_.size() * cells_)),
      open_(device_array<std::uint8_t>(cells_)),
      view_{setup.grid,   cells_,       levels_.get(), 0,
            added_.get(), wraps_.get(), nullptr,       open_.get()} {
  if (spreading_.empty()) return;
  stream.fill_bytes(added_.get(), 0, spreading_.size() * cells_);
  stream.fill_bytes(wraps_.get(), 0, 1 + spreading_.size() * cells_);
  stream.upload(open_.get(), setup.open.data(), cells_);
}

void DeviceFields::load(const State& state, const Stream& stream) const {
  for (int k = 0; k < std::ssize(spreading_); ++k)
    stream.copy(view_.level(k), state.fields[k].data(), cells_);
  if (!spreading_.empty()) stream.wait();
}

void DeviceFields::read(State& into, const Stream& stream) const {
  into.fields.resize(spreading_.size());
  for (int k = 0; k < std::ssize(spreading_); ++k) {
    into.fields[k].resize(cells_);
    stream.copy(into.fields[k].data(), view_.level(k), cells_);
  }
  if (!spreading_.empty()) stream.wait();
}

void DeviceFields::enqueue_update(const Stream& stream, const DeviceClock* clock,
                                  std::uint32_t steps_ahead, bool ends_step) const {
  for (int k = 0; k < std::ssize(spreading_); ++k) {
    const bool spreads = ends_step && !spreading_[k].changes_nothing();
    stream.for_each(cells_, take_added, view_, k, spreads, clock, steps_ahead);
    if (spreads) stream.for_each(cells_, spread_spare, view_, k, spreading_[k], clock, steps_ahead);
  }
}

}  // namespace kelpie::detail
