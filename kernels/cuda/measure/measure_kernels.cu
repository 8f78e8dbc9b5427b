#include <map>

#include "kernels/cuda/backend.hpp"
#include "kernels/cuda/measure/measure_threads.cuh"
#include "kernels/cuda/search/device_tree.cuh"
#include "kernels/cuda/sort/species.cuh"

namespace kelpie::detail {
namespace {

__global__ void reset_neighbourhoods(const __grid_constant__ Neighbourhoods neighbourhoods,
                                     std::uint32_t count) {
  if (thread_index() < count) neighbourhoods.reset(thread_index());
}

__global__ void size_clusters(const __grid_constant__ Neighbourhoods neighbourhoods,
                              std::uint32_t count) {
  const std::uint32_t first = thread_index() * kSummedByAThread;
  if (first >= count) return;
  neighbourhoods.count_members(first,
                               count - first < kSummedByAThread ? count : first + kSummedByAThread);
}

__global__ void tally_neighbourhoods(const __grid_constant__ Neighbourhoods neighbourhoods,
                                     std::uint32_t count, std::uint32_t threads, Answers* all) {
  if (thread_index() >= threads) return;
  Answers own;
  for (std::uint32_t place = thread_index(); place < count; place += threads)
    neighbourhoods.tally(place, own);
  own.merge_into(*all);
}

class CudaMeasureKernels final : public MeasureKernels {
 public:
  explicit CudaMeasureKernels(const Space& space) : MeasureKernels(space) {
    const DeviceClock running;
    stream_.upload(clock_.get(), &running, 1);
  }

  std::vector<double> fold(const terms::Any& term, Portion rows) override {
    const auto fold_with = [&]<class Term>(const Term& one) {
      return this->totals<double>(blocks_in(rows) * Term::kSums, [&](double* all) {
        stream_.launch(fold_rows<Term>, shape_for(rows), one, rows, all);
      });
    };
    return std::visit(fold_with, term);
  }

  std::vector<std::uint32_t> slices(const float* position, Portion rows) override {
    constexpr std::size_t kAll = std::size_t{3} * terms::kSlices;
    return totals<std::uint32_t>(kAll, [&](std::uint32_t* agents) {
      stream_.launch(flat() ? count_slices<2> : count_slices<3>,
                     shape_for(rows, kAll * sizeof(*agents)), position, rows, space(), agents);
    });
  }

  Answers ask_neighbours(const Members& members, const Questions& questions) override {
    const std::uint32_t count = members.count;
    const SearchPlan plan(space(), {{questions.radius}});
    const Searched searched = sort(members, plan, questions.radius);
    std::uint32_t* const counts = counts_.reserve(std::size_t{3} * count);
    float* const numbers = numbers_.reserve(std::size_t{2} * count);
    const Neighbourhoods neighbourhoods = {questions,        counts,
                                           numbers,          numbers + count,
                                           {counts + count}, counts + std::size_t{2} * count};
    const std::uint32_t adders = (count + kSummedByAThread - 1) / kSummedByAThread;
    const auto tally = [&] {
      return totals<Answers>(1, [&](Answers* all) {
        stream_.for_each(adders, tally_neighbourhoods, neighbourhoods, count, adders, all);
      })[0];
    };
    stream_.for_each(count, reset_neighbourhoods, neighbourhoods, count);
    if (questions.radius > 0)
      stream_.for_each(count, flat() ? find_neighbours<2> : find_neighbours<3>, searched,
                       neighbourhoods);
    if (questions.clusters) stream_.for_each(adders, size_clusters, neighbourhoods, count);
    const Answers answers = tally();
    if (answers.sums[Answers::kLonely] == 0 || count == 1) return answers;

    if (!tree_ || tree_->capacity() < count) tree_ = std::make_unique<DeviceTree>(count);
    tree_->enqueue_build(stream_, searched.agents, space());
    stream_.for_each(count, flat() ? search_for_lonely<2> : search_for_lonely<3>,
                     nearest_query(tree_->view(), searched.agents.agents.arrays(), plan),
                     neighbourhoods);
    return tally();
  }

  std::vector<Wide> pairs(const Members& members, float range, int bins) override {
    const Searched searched = sort(members, SearchPlan(space(), {{range}}), range);
    const std::size_t size = std::size_t{2} * bins;
    return totals<Wide>(size, [&](Wide* all) {
      stream_.launch(flat() ? bin_pairs<2> : bin_pairs<3>,
                     {(members.count - 1) / kBlockThreads + 1, kBlockThreads, size * sizeof(Wide)},
                     searched, PairBins{bins, static_cast<float>(bins) / range}, all);
    });
  }

  const double* keep(const std::vector<double>& numbers) override {
    stream_.use_device();
    kept_.push_back(device_array<double>(numbers.size()));
    stream_.upload(kept_.back().get(), numbers.data(), numbers.size());
    return kept_.back().get();
  }

 private:
  [[nodiscard]] bool flat() const { return space().dimensions == 2; }
  static LaunchShape shape_for(Portion rows, std::size_t shared_bytes = 0) {
    return {static_cast<unsigned>(blocks_in(rows)), kBlockThreads, shared_bytes};
  }

  /// Gives `enqueue` that many zeros on the device, and waits for what it makes of them.
  template <class Total, class Enqueue>
  std::vector<Total> totals(std::size_t size, Enqueue enqueue) {
    stream_.use_device();
    std::vector<Total> found(size);
    if (size == 0) return found;
    auto* const on_device = reinterpret_cast<Total*>(totals_.reserve(size * sizeof(Total)));
    stream_.fill_bytes(on_device, 0, size);
    enqueue(on_device);
    stream_.copy(found.data(), on_device, size);
    stream_.wait();
    return found;
  }

  Searched sort(const Members& members, const SearchPlan& plan, float reach) {
    stream_.use_device();
    std::unique_ptr<DeviceSpecies>& species = by_reach_[reach];
    if (!species || species->capacity() < members.count) {
      species = std::make_unique<DeviceSpecies>(plan.grid[0], space().dimensions, 0,
                                                members.count + (species ? members.count / 8 : 0),
                                                stream_);
    }
    species->use_slots(members.count);
    stream_.for_each(members.count, flat() ? put_members<2> : put_members<3>, members,
                     species->current());
    species->sample_crowding(stream_);
    species->enqueue_sort(stream_, clock_.get());
    return {species->sorted(), plan.search[0][0], {plan.grid[0], plan.search[0][0]}};
  }

  Stream stream_;
  DeviceArray<DeviceClock> clock_ = device_array<DeviceClock>(1);
  std::map<float, std::unique_ptr<DeviceSpecies>> by_reach_;
  std::unique_ptr<DeviceTree> tree_;
  DeviceBuffer<std::uint32_t> counts_;
  DeviceBuffer<float> numbers_;
  DeviceBuffer<std::byte> totals_;
  std::vector<DeviceArray<double>> kept_;
};

}  // namespace

std::unique_ptr<MeasureKernels> cuda_measure_kernels(const Space& space) {
  return std::make_unique<CudaMeasureKernels>(space);
}

}  // namespace kelpie::detail
