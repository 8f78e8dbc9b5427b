#include "kernels/cuda/backend.hpp"
#include "kernels/cuda/measure/view_builder.cuh"
#include "kernels/cuda/step/device_step.cuh"
#include "kernels/cuda/step/frame_transfer.cuh"
#include "kernels/cuda/step/replay.cuh"

namespace kelpie::detail {
namespace {

__global__ void load_frame(Frame frame, std::uint32_t first_id, std::uint32_t count,
                           const __grid_constant__ DeviceSlots slots) {
  const std::uint32_t i = thread_index();
  if (i >= count) return;
  const std::size_t at = std::size_t{first_id + i} * frame.dimensions;
  const auto vector_at = [&](const float* values) {
    return Vec<float, 3>{values[at], values[at + 1], frame.dimensions == 3 ? values[at + 2] : 0};
  };
  slots.put<3>(i, {vector_at(frame.position), vector_at(frame.velocity), first_id + i});
  for (int k = 0; k < slots.agents.property_count; ++k)
    slots.agents.property(k, i) = frame.properties[k * frame.agents + first_id + i];
}

__global__ void unpack_records(DeviceRecords records, std::uint32_t count,
                               const __grid_constant__ DeviceSlots slots,
                               std::uint32_t first_slot) {
  const std::uint32_t i = thread_index();
  if (i >= count) return;
  const AgentRecord agent = records.agents[i];
  slots.put<3>(first_slot + i, {Vec<float, 3>::from(agent.position),
                                Vec<float, 3>::from(agent.velocity), agent.id});
  const std::size_t each = slots.agents.property_count;
  for (int k = 0; k < slots.agents.property_count; ++k)
    slots.agents.property(k, first_slot + i) = records.properties[i * each + k];
}

__global__ void pick_records(DeviceColumns agents, std::uint32_t slots, Selection selection,
                             DeviceRecords picked) {
  const std::size_t i = std::size_t{thread_index()} * selection.stride;
  if (i >= slots) return;
  const float4 x = agents.position[i];
  if (to_bits(x.w) == kNoAgent || !selection.picks(selection.axis == 1 ? x.y : x.z)) return;
  const float4 v = agents.velocity[i];
  const std::size_t at = atomicAdd(picked.count, 1U);
  picked.agents[at] = {{x.x, x.y, x.z}, {v.x, v.y, v.z}, to_bits(x.w)};
  for (int k = 0; k < agents.property_count; ++k)
    picked.properties[at * agents.property_count + k] = agents.property(k, i);
}

__global__ void advance_clock(DeviceClock* clock, std::uint32_t steps) { clock->step += steps; }

class CudaFlock final : public FlockEngine {
 public:
  explicit CudaFlock(FlockSetup setup) : setup_(std::move(setup)) {}

  void load_agents(const FlockView& agents) override {
    clear(agents.step);
    if (!transfer_)
      transfer_ =
          std::make_unique<FrameTransfer<float>>(2 * numbers_ + setup_.properties() * agents_);
    // Nothing but the stream may fail while it reads the caller's arrays.
    for (int s = 0; s < setup_.species(); ++s) {
      if (held(s).capacity() < count(s)) flock_.make_room(s, count(s));
    }
    stream_.copy(frame().position, agents.position, numbers_);
    stream_.copy(frame().velocity, agents.velocity, numbers_);
    for (int k = 0; k < setup_.properties(); ++k)
      stream_.copy(frame().properties + k * agents_, agents.properties[k], agents_);
    std::uint32_t first_id = 0;
    for (int s = 0; s < setup_.species(); first_id += count(s++)) {
      held(s).use_slots(count(s));
      stream_.for_each(count(s), load_frame, frame(), first_id, count(s), held(s).current());
    }
    stream_.wait();
  }

  void advance(std::uint64_t steps) override {
    prepare();
    const bool chooses = DeviceStep::depends_on_crowding(setup_);
    // Steps past an ending do nothing, but would still be launched.
    const bool looks = chooses || setup_.rule.uses.finishes;
    for (std::uint64_t some = 0; steps > 0 && !finished(); steps -= some) {
      some = looks ? std::min<std::uint64_t>(steps, 4 * std::uint64_t{Replay::kSteps}) : steps;
      if (chooses && flock_.choose_kernels()) replay_.forget();
      replay_.enqueue(stream_, some, [&](std::uint32_t count) { enqueue(count * phases_); });
      if (setup_.rule.uses.finishes && some < steps) wait_for_steps();
    }
    wait_for_steps();
  }

  void advance_phase() override {
    prepare();
    if (DeviceStep::depends_on_crowding(setup_) && flock_.choose_kernels()) replay_.forget();
    enqueue(1);
    wait_for_steps();
  }

  [[nodiscard]] int phase() const override { return static_cast<int>(taken_ % phases_); }
  History& history() override { return flock_.history; }

  std::function<void()> start_read(State& into) override {
    stream_.use_device();
    into.dimensions = setup_.space.dimensions;
    set_counts(into, setup_.count);
    set_rows(into, agents_, setup_.properties());
    into.step = step();
    read_fields(into);
    for (const auto& species : flock_.species) enqueue_store(stream_, *species, frame());
    return transfer_->download(stream_, [this, &into](const float* numbers) {
      std::copy_n(numbers, numbers_, into.position.begin());
      std::copy_n(numbers + numbers_, numbers_, into.velocity.begin());
      for (std::size_t k = 0; k < into.properties.size(); ++k)
        std::copy_n(numbers + 2 * numbers_ + k * agents_, agents_, into.properties[k].begin());
    });
  }

  std::optional<FlockView> show() override {
    stream_.use_device();
    FlockView view = view_builder_.show(stream_, setup_, step(), flock_.species);
    view.read_fields = [this](State& into) { read_fields(into); };
    return view;
  }

  bool use_rule(const CompiledRule& rule) override {
    stream_.use_device();
    setup_.rule = rule;
    flock_.upload_table();
    replay_.forget();
    return true;
  }

  [[nodiscard]] std::uint64_t step() const override { return taken_ / phases_; }

  [[nodiscard]] Ending ending() const override { return ending_; }

  void clear(std::uint64_t step) override {
    stream_.use_device();
    ending_ = Ending::none;
    taken_ = step * phases_;
    replay_.forget();
    const DeviceClock clock = {.step = taken_};
    stream_.upload(flock_.clock.get(), &clock, 1);
    for (const auto& species : flock_.species) species->clear(stream_);
  }

  void add(int species, const AgentRecords& agents) override {
    if (slots(species) + agents.size() > held(species).capacity()) {
      const AgentRecords kept = select(species, {});
      const std::size_t needed = slots(species) + agents.size();
      flock_.make_room(species, needed + needed / 4);
      add(species, kept);
    }
    const auto arriving = static_cast<std::uint32_t>(agents.size());
    if (arriving == 0) return;
    records_.upload(agents, stream_);
    stream_.for_each(arriving, unpack_records, records_.view(), arriving, held(species).current(),
                     held(species).slots());
    held(species).use_slots(held(species).slots() + arriving);
  }

  void own(int species, const Slab& slab) override {
    flock_.owned[species] = slab;
    flock_.holds_a_part = true;
  }

  AgentRecords select(int species, const Selection& selection) override {
    stream_.use_device();
    const std::size_t looks = (slots(species) + selection.stride - 1) / selection.stride;
    records_.reset(looks, stream_);
    stream_.for_each(looks, pick_records, held(species).current().agents, held(species).slots(),
                     selection, records_.view());
    return records_.download(stream_);
  }

  [[nodiscard]] std::size_t slots(int species) const override { return held(species).slots(); }

  Changes changes() override { return flock_.changes(); }
  void load_fields(const State& state) override {
    stream_.use_device();
    flock_.fields.load(state, stream_);
  }
  void read_fields(State& into) override { flock_.fields.read(into, stream_); }
  void share_sums(std::function<void(std::span<Wide>)> add_others) override {
    flock_.add_others_sums = std::move(add_others);
  }

 private:
  [[nodiscard]] DeviceSpecies& held(int species) const { return *flock_.species[species]; }
  [[nodiscard]] std::uint32_t count(int species) const { return setup_.count_of(species); }
  [[nodiscard]] Frame frame() const {
    return {transfer_->on_device(), agents_, setup_.space.dimensions};
  }

  void prepare() {
    stream_.use_device();
    // A part's slots change from one call to the next.
    if (flock_.holds_a_part) replay_.forget();
    if (setup_.population_changes()) flock_.expect_changes();
    if (setup_.rule.uses.claims >= 0) flock_.expect_claims();
  }

  void enqueue(std::uint32_t phases) {
    for (std::uint32_t ahead = 0; ahead < phases; ++ahead)
      flock_.enqueue(ahead, static_cast<int>((taken_ + ahead) % phases_));
    stream_.launch(advance_clock, {1, 1}, flock_.clock.get(), phases);
  }

  void wait_for_steps() {
    stream_.copy(clock_on_host_.get(), flock_.clock.get(), 1);
    const int counted = flock_.holds_a_part ? setup_.species() : 0;
    for (int s = 0; s < counted; ++s) {
      const DeviceGrid& sorted = held(s).sorted();
      stream_.copy(&sorted_counts_[s], sorted.bucket_start + sorted.table.buckets, 1);
    }
    stream_.wait();
    const DeviceClock clock = clock_on_host_[0];
    // Slots past the sorted agents are empty, and can be used again.
    for (int s = 0; s < counted && clock.step != taken_; ++s)
      held(s).use_slots(std::min<std::uint32_t>(slots(s), sorted_counts_[s]));
    taken_ = clock.step;
    if (clock.last_step >= clock.step) return;
    taken_ = (clock.last_step / phases_ + 1) * phases_;
    if (clock.fault != kNoFault)
      throw NonFinite(clock.fault, step(), setup_.property_names, setup_.rule.checks);
    ending_ = static_cast<Ending>(clock.ending);
  }

  FlockSetup setup_;
  Stream stream_;
  DeviceStep flock_{setup_, stream_};
  RecordStore records_{setup_.properties()};
  std::size_t agents_ = total_of(setup_.count);
  std::size_t numbers_ = agents_ * setup_.space.dimensions;
  std::unique_ptr<FrameTransfer<float>> transfer_;  ///< Only for a whole flock.
  ViewBuilder view_builder_;
  PinnedArray<DeviceClock> clock_on_host_ = pinned_array<DeviceClock>(1);
  Replay replay_{agents_};
  PinnedArray<std::uint32_t> sorted_counts_ = pinned_array<std::uint32_t>(setup_.species());
  std::uint32_t phases_ = setup_.rule.uses.phases;
  std::uint64_t taken_ = 0;  ///< Phases, in all.
  Ending ending_ = Ending::none;
};

}  // namespace

double cuda_flock_bytes(const FlockSetup& setup) {
  const SearchPlan plan = plan_of(setup);
  const int axes = setup.space.dimensions;
  // The rule's table, the scans' scratch, and the species as they are before they are loaded.
  double bytes = 1e6 + 6e5 * setup.rule.uses.bests +
                 static_cast<double>(setup.obstacles.bytes().size()) +
                 static_cast<double>(setup.fields.grid.size()) * setup.rule.uses.fields *
                     DeviceFields::kBytesPerCell;
  for (int s = 0; s < setup.species(); ++s) {
    // A frame, or else records and children, and room to grow.
    double each =
        sizeof(float) * (2.0 * axes + setup.properties()) * (setup.population_changes() ? 4 : 1);
    if (DeviceStep::depends_on_crowding(setup)) each += KeySort::kBytesPerKey;
    if (NearestLists::can_hold(setup.rule.nearest[s]))
      each += DeviceTree::kBytesPerAgent + 4.0 * setup.rule.nearest[s].count;
    bytes += DeviceSpecies::bytes(plan.grid[s], axes, setup.properties(), setup.count_of(s)) +
             each * static_cast<double>(setup.count_of(s));
  }
  return bytes + bytes_of_parts(setup, DeviceTree::kBytesPerAgent +
                                           (sizeof(Ranked) + 4.0) * setup.rule.uses.chosen);
}

std::unique_ptr<FlockEngine> make_cuda_flock(const FlockSetup& setup) {
  if (setup.rule.ready_cuda != nullptr) setup.rule.ready_cuda(setup.rule.parameters.get(), true);
  return std::make_unique<CudaFlock>(setup);
}

}  // namespace kelpie::detail
