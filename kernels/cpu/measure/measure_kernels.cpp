#include "kernels/cpu/measure/measure_kernels.hpp"

#include <omp.h>

#include <map>

#include "kernels/cpu/measure/neighbourhoods.hpp"
#include "kernels/cpu/search/agent_tree.hpp"
#include "kernels/cpu/team.hpp"

namespace kelpie::detail {
namespace {

/// Calls `visit` with pieces of a range, shared among the team.
template <class Visit>
void share_out(std::uint32_t count, Visit visit) {
  const std::uint32_t share =
      std::clamp<std::uint32_t>(count / omp_get_num_threads() / 128 * 16, 64, 4096);
#pragma omp for schedule(dynamic)
  for (std::uint32_t first = 0; first < count; first += share)
    visit(IndexRange{first, std::min(first + share, count)});
}

class CpuMeasureKernels final : public MeasureKernels {
 public:
  CpuMeasureKernels(const Space& space, const CpuOptions& options)
      : MeasureKernels(space), options_(options) {}

  std::vector<double> fold(const terms::Any& term, Portion rows) override {
    return std::visit([&](const auto& one) { return this->fold_blocks(one, rows); }, term);
  }

  std::vector<std::uint32_t> slices(const float* position, Portion rows) override {
    constexpr int kAll = 3 * terms::kSlices;
    std::uint32_t agents[kAll] = {};
    const Space box = space();
#pragma omp parallel for reduction(+ : agents[ : kAll]) \
    num_threads(team_size(options_.threads, rows.size(), Ranks::kBlock))
    for (std::size_t row = rows.first; row < rows.end; ++row) {
      for (int d = 0; d < box.dimensions; ++d)
        ++agents[d * terms::kSlices +
                 terms::slice_of(position[row * box.dimensions + d], box.size[d])];
    }
    return {agents, agents + kAll};
  }

  Answers ask_neighbours(const Members& members, const Questions& questions) override {
    const std::uint32_t count = members.count;
    Sorted& sorted = sort(members, questions.radius);
    const Neighbourhoods neighbourhoods = {questions,
                                           counts_[0].reserve(count),
                                           numbers_[0].reserve(count),
                                           numbers_[1].reserve(count),
                                           {counts_[1].reserve(count)},
                                           counts_[2].reserve(count)};
#pragma omp parallel num_threads(team_for(count))
    {
#pragma omp for
      for (std::uint32_t place = 0; place < count; ++place) neighbourhoods.reset(place);
      if (questions.radius > 0) {
        each_task(sorted, [&]<Simd kSimd>(const NeighbourTask& task) {
          find_neighbours<kSimd>(task, neighbourhoods);
        });
      }
      if (questions.clusters)
        share_out(count,
                  [&](IndexRange some) { neighbourhoods.count_members(some.begin, some.end); });
    }
    if (questions.radius > 0 || count == 1) {
      const Answers answers = tally(neighbourhoods, count);
      if (answers.sums[Answers::kLonely] == 0 || count == 1) return answers;
    }
#pragma omp parallel num_threads(team_for(count))
    {
      tree_.build(sorted.agents, space(), options_.simd);
      const auto query = nearest_query(tree_.view(), sorted.agents.columns().arrays(), sorted.plan);
      each_task(sorted, [&]<Simd kSimd>(const NeighbourTask& task) {
        find_lonely<kSimd>(task, neighbourhoods, query);
      });
    }
    return tally(neighbourhoods, count);
  }

  std::vector<Wide> pairs(const Members& members, float range, int bins) override {
    Sorted& sorted = sort(members, range);
    const PairBins binning = {bins, static_cast<float>(bins) / range};
    std::vector<Wide> totals(std::size_t{2} * bins);
#pragma omp parallel num_threads(team_for(members.count))
    {
      std::vector<Wide> own(totals.size());
      each_task(sorted, [&]<Simd kSimd>(const NeighbourTask& task) {
        count_pairs<kSimd>(task, binning, own.data());
      });
      for (std::size_t k = 0; k < own.size(); ++k) atomic_add(&totals[k], own[k]);
    }
    return totals;
  }

  const double* keep(const std::vector<double>& numbers) override { return numbers.data(); }

 private:
  struct Sorted {
    SearchPlan plan;
    SortedAgents agents;
    std::uint32_t capacity;
  };

  [[nodiscard]] int team_for(std::size_t agents) const {
    return team_size(options_.threads, agents, 1000);
  }

  template <class Term>
  [[nodiscard]] std::vector<double> fold_blocks(const Term& term, Portion rows) const {
    const std::size_t blocks = blocks_in(rows);
    std::vector<double> all(blocks * Term::kSums);
#pragma omp parallel for num_threads(team_size(options_.threads, blocks, 1))
    for (std::size_t b = 0; b < blocks; ++b) {
      const Term own = term;
      const Portion block = block_of(rows, b);
      double sums[Term::kSums] = {};
      for (std::size_t row = block.first; row < block.end; ++row) own(row, sums);
      std::copy_n(sums, Term::kSums, &all[b * Term::kSums]);
    }
    return all;
  }

  template <int D>
  static void put_all(const Members& members, const SortedAgents& agents) {
#pragma omp for
    for (std::uint32_t row = 0; row < members.count; ++row) {
      const Agent<float, D> agent = members.agent<D>(row);
      AgentRecord record = {{}, {}, row};
      for (int d = 0; d < D; ++d) {
        record.position[d] = agent.position[d];
        record.velocity[d] = agent.velocity[d];
      }
      agents.put(row, record);
    }
  }

  Sorted& sort(const Members& members, float reach) {
    std::unique_ptr<Sorted>& sorted = by_reach_[reach];
    if (!sorted || sorted->capacity < members.count) {
      const std::uint32_t capacity = members.count + (sorted ? members.count / 8 : 0);
      const SearchPlan plan(space(), {{reach}});
      sorted = std::make_unique<Sorted>(Sorted{
          plan, {plan.grid[0], space().dimensions, 0, capacity, options_.threads}, capacity});
    }
    vicinities_.resize(options_.threads);
#pragma omp parallel num_threads(team_for(members.count))
    {
      (space().dimensions == 2 ? put_all<2> : put_all<3>)(members, sorted->agents);
      sorted->agents.sort(members.count);
    }
    if (sorted->agents.sort_failed()) throw std::bad_alloc();
    return *sorted;
  }

  /// Call on every thread of a team.
  template <class Work>
  void each_task(const Sorted& sorted, Work work) {
    Vicinity& vicinity = vicinities_[omp_get_thread_num()].own;
    vicinity.attach(sorted.agents, sorted.plan.search[0][0]);
    share_out(sorted.agents.count(), [&](IndexRange places) {
      with_simd(options_.simd, [&]<Simd kSimd>() {
        work.template operator()<kSimd>(NeighbourTask{space().dimensions, places, &vicinity});
      });
    });
  }

  [[nodiscard]] Answers tally(const Neighbourhoods& neighbourhoods, std::uint32_t count) const {
    Answers all;
#pragma omp parallel num_threads(team_for(count))
    {
      Answers own;
#pragma omp for nowait
      for (std::uint32_t place = 0; place < count; ++place) neighbourhoods.tally(place, own);
      own.merge_into(all);
    }
    return all;
  }

  struct alignas(64) OfThread {
    Vicinity own;
  };

  CpuOptions options_;
  std::map<float, std::unique_ptr<Sorted>> by_reach_;
  std::vector<OfThread> vicinities_;
  AgentTree tree_;
  Buffer<std::uint32_t> counts_[3];
  Buffer<float> numbers_[2];
};

}  // namespace

std::unique_ptr<MeasureKernels> cpu_measure_kernels(const Space& space, const CpuOptions& options) {
  return std::make_unique<CpuMeasureKernels>(space, options);
}

}  // namespace kelpie::detail
