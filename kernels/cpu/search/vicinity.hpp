#pragma once

#include "kernels/cpu/sort/sorted_agents.hpp"

namespace kelpie::detail {

struct Bounds {
  float low[3];
  float high[3];
};

/// The rows near a run of searching agents, and the candidates in them for the current batch.
/// The members are plain because vector code must not instantiate templates that others share.
struct Vicinity {
  /// Periodic images are numbered x + 3 y + 9 z, each of those being -1, 0 or 1.
  static constexpr int kImages = 27;

  struct Strip {
    IndexRange agents;     ///< A nearby row.
    std::uint32_t cursor;  ///< Its first agent near the batch. Batches come in order of x.
    int image;
  };
  /// Consecutive candidates in one periodic image.
  struct Run {
    std::uint32_t end;
    int image;
  };

  const SortedAgents* searched = nullptr;
  Search search;
  float x_period = 0;             ///< 0 unless there are images along x to search.
  float shifts[kImages][3] = {};  ///< By image, counted from the least.

  Strip* strips = nullptr;
  std::uint32_t strip_count = 0;
  Run* runs = nullptr;
  std::uint32_t run_count = 0;
  std::uint32_t* candidates = nullptr;
  /// A batch whose candidates are to be listed only if its rule asks for them.
  const Bounds* unsifted = nullptr;
  /// For a search that widens: the reach that last sufficed, and the candidates met in this step.
  float last_reach = 0;
  std::size_t work = 0;

  void attach(const SortedAgents& agents, const Search& within);
  /// Finds the rows near agents inside `bounds`.
  void aim(const Bounds& bounds);

 private:
  Buffer<Strip> strip_store_;
  Buffer<Run> run_store_;
  Buffer<std::uint32_t> candidate_store_;
};

/// Lists, in summing order, the agents within reach of a batch's bounding box.
template <Simd, int D>
void find_candidates(Vicinity& vicinity, const Bounds& batch);

}  // namespace kelpie::detail
