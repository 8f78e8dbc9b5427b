#include "models/shepherd/host_herd.hpp"

#include <algorithm>
#include <bit>

#include "kernels/common/engine.hpp"
#include "models/shepherd/cpu/serial_team.hpp"
#include "models/shepherd/memory.hpp"
#include "models/shepherd/step.hpp"

namespace kelpie::herding {
namespace {

using Memory = MemoryLayout;

/// Calls `pair(in the herd, in the state)` for everything that both hold.
template <class MaybeConstState, class Pair>
void for_each_number(const Herd& herd, MaybeConstState& state, Pair pair) {
  Tally& tally = herd.record->tally;
  pair(herd.record->step, state.step);
  pair(tally.success, state.memory[Memory::kSuccess]);
  for (std::size_t k = 0; k < kModes; ++k)
    pair(tally.dog_steps[k], state.memory[Memory::kDogSteps + k]);
  for (int k = 0; k < 2; ++k) pair(tally.aligned_steps[k], state.memory[Memory::kAlignedSteps + k]);
  pair(tally.distance_sum, state.memory[Memory::kDistanceSum]);
  if (herd.rules.strategy == Strategy::cage) {
    Cage& cage = herd.record->cage;
    auto* memory = &state.memory[Memory::cage(state)];
    pair(cage.stage, memory[Memory::kStage]);
    pair(cage.progress, memory[Memory::kProgress]);
    pair(cage.first_radius, memory[Memory::kFirstRadius]);
    for (int d = 0; d < 2; ++d) pair(cage.first_centre[d], memory[Memory::kFirstCentre + d]);
  }

  for (std::size_t k = 0; k < herd.trait_count; ++k) {
    for (std::size_t i = 0; i < herd.sheep; ++i) pair(herd.column(k)[i], state.properties[k][i]);
  }
  for (std::size_t i = 0; i < herd.sheep; ++i) {
    auto* memory = &state.memory[Memory::sheep(state, i)];
    pair(herd.delivered[i], memory[Memory::kDelivered]);
    for (int d = 0; d < 2; ++d) {
      pair(herd.position[d][i], state.position[2 * i + d]);
      pair(herd.velocity[d][i], state.velocity[2 * i + d]);
      pair(herd.heading[d][i], memory[Memory::kHeading + d]);
    }
  }
  for (std::size_t k = 0; k < herd.dogs; ++k) {
    Dog& dog = herd.dog[k];
    auto* memory = &state.memory[Memory::dog(k)];
    pair(dog.mode, memory[Memory::kMode]);
    pair(dog.remembers, memory[Memory::kRemembers]);
    for (int d = 0; d < 2; ++d) {
      pair(dog.position[d], state.position[2 * (herd.sheep + k) + d]);
      pair(dog.velocity[d], state.velocity[2 * (herd.sheep + k) + d]);
      pair(dog.last_centre[d], memory[Memory::kLastCentre + d]);
    }
  }
}

const auto kAssign = [](auto& to, const auto& from) {
  to = static_cast<std::decay_t<decltype(to)>>(from);
};

Cells cells_for(std::uint32_t agents, float least_width, float field) {
  const std::uint32_t side = std::bit_ceil(static_cast<std::uint32_t>(std::sqrt(agents)) + 1);
  return {1 / std::max(least_width, field / static_cast<float>(side)), side, nullptr, nullptr,
          nullptr};
}

}  // namespace

HerdSetup plan_herd(const Rules& rules, std::uint32_t sheep, std::uint32_t dogs, float field) {
  Herd shape = {};
  shape.rules = rules;
  shape.sheep = sheep;
  shape.dogs = dogs;
  shape.trait_count = std::popcount(rules.traits);
  const bool gathers = rules.strategy == Strategy::gather || rules.strategy == Strategy::cage;
  shape.scratch_size = gathers ? GatherDog::scratch_size(dogs) : 0;
  shape.cells[0] = cells_for(sheep, 2 * rules.repulsion_radius, field);
  shape.cells[1] = cells_for(16 * dogs, rules.dog_radius, field);
  // A grid saves little once each sheep attends to a good share of the flock.
  const std::uint32_t searched = rules.neighbours + 1 >= sheep ? 0 : rules.neighbours;
  const float spacing = std::max(rules.repulsion_radius, field / std::sqrt(to_real(sheep)) / 4);
  return {shape, sheep > std::clamp<std::uint64_t>(std::uint64_t{40} * searched, 600, 4096),
          std::sqrt(to_real(std::max(searched, 10U))) * spacing};
}

HostHerd::HostHerd(const Herd& shape) : herd_(shape), lines_(shape.bytes() / sizeof(Line) + 1) {
  herd_.place_in(block());
  std::copy_n(shape.table, shape.contents.bytes, block() + herd_.table_offset());
}

HostHerd::HostHerd(const Herd& shape, const State& state)
    : HostHerd(state.agents() > 0 ? shape : Herd{}) {
  if (state.agents() > 0) load(state);
}

void HostHerd::load(const State& state) {
  std::fill_n(block(), herd_.table_offset(), 0);
  std::fill(block() + herd_.table_offset() + herd_.contents.bytes, block() + herd_.bytes(), 0);
  for_each_number(herd_, state, kAssign);
  SerialTeam team;
  summarise_flock<CountSheep>(team, herd_);
}

void HostHerd::store(State& state) const {
  state.dimensions = 2;
  state.flock = herd_.sheep;
  state.outsiders = herd_.dogs;
  detail::set_rows(state, state.agents(), herd_.trait_count);
  for (std::vector<float>& column : state.properties)
    std::fill_n(column.data() + herd_.sheep, herd_.dogs, 0.0F);
  state.memory.resize(Memory::size(state, herd_.rules.strategy == Strategy::cage));
  for_each_number(herd_, state, [](const auto& from, auto& to) { kAssign(to, from); });
}

}  // namespace kelpie::herding
