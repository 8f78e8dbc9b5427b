#pragma once

#include "kernels/cpu/sorted_agents.hpp"

namespace kelpie::detail {

struct Bounds {
  float low[3];
  float high[3];
};

/// The rows near a run of searching agents, and the candidates in them for the current batch.
/// The members are plain because vector code must not instantiate templates that others share.
struct Vicinity {
  /// A nearby row. Batches come in order of x, so `cursor` only moves forward.
  struct Strip {
    IndexRange agents;
    std::uint32_t cursor;
    float shift[3];  ///< To the periodic image being searched.
  };
  /// Consecutive candidates in one periodic image.
  struct Run {
    std::uint32_t end;
    float shift[3];
  };

  /// A vector of consecutive agents, with a bit for each that is a candidate.
  struct Sifted {
    std::uint32_t first;
    std::uint32_t lanes;
  };

  const SortedAgents* searched = nullptr;
  Search search;
  float x_period = 0;  ///< 0 unless there are images along x to search.

  Strip* strips = nullptr;
  std::uint32_t strip_count = 0;
  Sifted* sifted = nullptr;
  Run* runs = nullptr;
  std::uint32_t run_count = 0;
  std::uint32_t* candidates = nullptr;

  void attach(const SortedAgents& agents, const Search& within);
  /// Finds the rows near agents inside `bounds`.
  void aim(const Bounds& bounds);

 private:
  Buffer<Strip> strip_store_;
  Buffer<Sifted> sifted_store_;
  Buffer<Run> run_store_;
  Buffer<std::uint32_t> candidate_store_;
};

/// Lists, in summing order, the agents within reach of a batch's bounding box.
template <Simd, int D>
void find_candidates(Vicinity& vicinity, const Bounds& batch);

}  // namespace kelpie::detail
