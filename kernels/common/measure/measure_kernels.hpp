#pragma once

#include "base/ranks.hpp"
#include "kernels/common/measure/neighbourhoods.hpp"
#include "kernels/common/measure/terms.hpp"
#include "kernels/common/search/search_plan.hpp"

namespace kelpie::detail {

/// Measures agents on one processor. Pointers that it is given are to that processor's memory, and
/// are only read.
class MeasureKernels {
 public:
  /// What `ask_neighbours` and `pairs` allocate: two copies in the grid, its table, the answers and
  /// a tree.
  static constexpr double kBytesPerAgent = 88 + Neighbourhoods::kBytesPerAgent + 96;

  explicit MeasureKernels(const Space& space) : space_(space) {}
  MeasureKernels(const MeasureKernels&) = delete;
  MeasureKernels& operator=(const MeasureKernels&) = delete;
  virtual ~MeasureKernels() = default;

  [[nodiscard]] const Space& space() const { return space_; }

  /// [block][sum], for each block of Ranks::kBlock rows that `rows` has a part of, added in order.
  virtual std::vector<double> fold(const terms::Any& term, Portion rows) = 0;
  /// The agents in each [axis][slice] of a periodic box.
  virtual std::vector<std::uint32_t> slices(const float* position, Portion rows) = 0;
  /// There must be members.
  virtual Answers ask_neighbours(const Members& members, const Questions& questions) = 0;
  /// For each bin, its pairs and the sum of the products of their arrows.
  virtual std::vector<Wide> pairs(const Members& members, float range, int bins) = 0;
  /// The numbers in this processor's memory, for as long as both it and they last.
  virtual const double* keep(const std::vector<double>& numbers) = 0;

 protected:
  [[nodiscard]] static std::size_t blocks_in(Portion rows) {
    return rows.size() == 0 ? 0 : (rows.end - 1) / Ranks::kBlock - rows.first / Ranks::kBlock + 1;
  }

  template <int kStride>
  [[nodiscard]] static TreeQuery<kStride> nearest_query(const Tree& tree,
                                                        const AgentArrays<kStride>& agents,
                                                        const SearchPlan& plan) {
    const Grid& grid = plan.grid[0];
    return {tree, tree, agents, agents, grid, kInfinity, {{1}, nullptr, {grid, plan.search[0][0]}}};
  }

 private:
  Space space_;
};

/// The part of `rows` in the block that is `index` after their first.
KELPIE_INLINE Portion block_of(Portion rows, std::size_t index) {
  const std::size_t first = (rows.first / Ranks::kBlock + index) * Ranks::kBlock;
  const std::size_t end = first + Ranks::kBlock;
  return {first > rows.first ? first : rows.first, end < rows.end ? end : rows.end};
}

}  // namespace kelpie::detail
