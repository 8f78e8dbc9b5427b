#include "models/shepherd/cpu/herd_rows.hpp"

#include <algorithm>

#include "models/shepherd/cpu/engine.hpp"

namespace kelpie::herding {
namespace {

detail::Grid rows_of(float height) {
  detail::Grid grid;
  grid.axis[1] = {1.0 / height, detail::GridAxis::kOpenCells, 0};
  return grid;
}

}  // namespace

bool HerdRows::suit(const Herd& herd) {
  const std::uint32_t neighbours = herd.rules.neighbours;
  return !herd.rules.aligns && neighbours <= kMostNearby / 16;
}

HerdRows::HerdRows(const HerdSetup& setup, int threads)
    : sheep(rows_of(setup.row_height), 2, 1, setup.shape.sheep, threads),
      dogs(rows_of(std::max(2 * setup.shape.rules.dog_radius, setup.row_height)), 2, 0,
           setup.shape.dogs, threads),
      decisions(setup.shape.sheep),
      workers(threads) {
  for (Worker& worker : workers)
    worker.workspace = detail::Buffer<float>(detail::herd_workspace(kMostNearby, kMostNearby));
}

void HerdRows::require_memory_sufficed() const {
  if (sheep.sort_failed() || dogs.sort_failed() ||
      std::ranges::any_of(workers, &Worker::is_out_of_memory))
    throw std::bad_alloc();
}

void HerdRows::start_from(const Herd& herd) {
  slots = herd.sheep;
  stale = true;
  for (std::uint32_t i = 0; i < slots; ++i) {
    sheep.slots().agent[i].id = i;
    sheep.slots().properties[0][i] = 0;
  }
}

}  // namespace kelpie::herding
