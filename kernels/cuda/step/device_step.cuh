#pragma once

#include "kernels/cuda/search/tree_searches.cuh"
#include "kernels/cuda/sort/species.cuh"
#include "kernels/cuda/step/device_fields.cuh"
#include "kernels/cuda/step/record_store.cuh"

namespace kelpie::detail {

/// Enqueues the work of a phase: sort, sums, trees, scans, rule, claims and fields.
class DeviceStep {
 public:
  /// Both must outlive it.
  DeviceStep(const FlockSetup& setup, const Stream& stream);

  /// Whether the best kernels depend on how crowded the agents are.
  [[nodiscard]] static bool depends_on_crowding(const FlockSetup& setup);
  /// Chooses those, and returns whether the choice has changed. It waits for the device.
  bool choose_kernels();
  /// Readies it for the births and deaths of one phase.
  void expect_changes();
  /// Readies it for as many agents as it now has.
  void expect_claims();
  void enqueue(std::uint32_t steps_ahead, int phase);
  [[nodiscard]] Changes changes() const;

  /// Of the setup's rule as it now is.
  void upload_table() const;
  /// Replaces a species with an empty one.
  void make_room(int s, std::uint32_t capacity);

  AllSpecies species;
  std::vector<Slab> owned;
  bool holds_a_part;
  DeviceFields fields;
  History history;
  DeviceArray<DeviceClock> clock = device_array<DeviceClock>(1);
  std::function<void(std::span<Wide>)> add_others_sums;

 private:
  void enqueue_claims(std::uint32_t steps_ahead) const;
  void enqueue_searched(const std::vector<Searched>& searched) const;
  void enqueue_task(Task task, std::uint32_t steps_ahead, int sum_stage = 0) const;
  void enqueue_sums(std::uint32_t steps_ahead, int stage);
  /// Leaves in the pass where its step will find the results.
  void enqueue_scans(CudaPass& pass) const;

  const FlockSetup& setup_;
  const Stream& stream_;
  SearchPlan plan_;
  TreeSearches trees_{setup_, plan_, species};
  int phase_ = 0;
  std::vector<bool> choices_;
  std::size_t sum_count_;
  DeviceArray<Wide> limbs_;
  DeviceArray<float> sums_;
  DeviceArray<std::byte> table_;
  DeviceArray<std::byte> obstacles_;
  DeviceArray<BestScan::Partial> partials_;
  DeviceBuffer<std::uint32_t> claimed_;
  DeviceBuffer<Wide> best_claims_;
  Claims claims_;
  DeviceArray<std::uint32_t> history_words_;
  RecordStore born_;
  DeviceArray<std::uint32_t> species_born_;
  DeviceArray<float4> parents_starts_;
  DeviceArray<std::uint32_t> deaths_;
  DeviceArray<Searched> searched_ = device_array<Searched>(species.size());
};

}  // namespace kelpie::detail
