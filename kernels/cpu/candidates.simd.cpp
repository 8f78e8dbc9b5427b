// Narrows the rows near a batch to the agents within reach of its bounding box, a vector at a
// time. The tests round as the pair test does, so no neighbour is lost. Strips vary in length, so
// the work is laid out as one flat list first: a mispredicted branch per strip would cost more
// than the arithmetic.
#include "kernels/cpu/lanes.hpp"
#include "kernels/cpu/vicinity.hpp"

namespace kelpie::detail {
namespace {

/// The first agent from `at` for which `passed` does not hold.
template <class Passed>
KELPIE_INLINE std::uint32_t skip(const float* x, std::uint32_t at, std::uint32_t end,
                                 Passed passed) {
  // This nearly always covers the distance from the last batch.
  constexpr std::uint32_t kVectors = kLanes < 8 ? 4 : 2;
  std::uint32_t skipped = 0;
  do {
    std::uint64_t bits = 0;
    for (std::uint32_t v = 0; v < kVectors; ++v) {
      bits |= std::uint64_t{passed(Lanes::load(x + at + v * kLanes)).bits()} << (v * kLanes);
    }
    skipped = __builtin_ctzll(~bits);
    at += skipped;
  } while (skipped == kVectors * kLanes && at < end);
  return at < end ? at : end;
}

/// Lists the vectors that cover each strip's window, in runs of one periodic image.
class Windows {
 public:
  KELPIE_INLINE explicit Windows(Vicinity& vicinity)
      : vicinity_(vicinity), run_(vicinity.runs), vectors_(vicinity.vectors) {
    *run_ = {};
  }

  KELPIE_INLINE void lay_out(float low, float high) {
    const float* x = vicinity_.searched->columns().position[0];
    const float reach = vicinity_.search.safe_reach;
    const float period = vicinity_.x_period;
    const bool near_start = period > 0 && low - reach <= -0.5F * period;
    const bool near_end = period > 0 && high + reach >= 0.5F * period;
    // Widened by more than their own rounding.
    const float from = low - reach - absolute(low) * 0x1p-22F;
    const float to = high + reach + absolute(high) * 0x1p-22F;
    Vicinity::Strip* const strips_end = vicinity_.strips + vicinity_.strip_count;
    for (Vicinity::Strip* strip = vicinity_.strips; strip != strips_end; ++strip) {
      IndexRange& window = strip->window;
      const std::uint32_t end = strip->agents.end;
      window = {skip(x, window.begin, end, [=](Lanes other) { return other < from; }),
                skip(x, window.end, end, [=](Lanes other) { return other <= to; })};
    }
    for (const Vicinity::Strip* strip = vicinity_.strips; strip != strips_end; ++strip) {
      const auto [begin, end] = strip->agents;
      if (near_start) {
        std::uint32_t tail = end;
        while (tail > begin && x[tail - 1] - (low + period) >= -reach) --tail;
        add({tail, end}, strip->image - 1);
      }
      add(strip->window, strip->image);
      if (near_end) {
        const auto near = [=](Lanes other) { return other - (high - period) <= reach; };
        add({begin, skip(x, begin, end, near)}, strip->image + 1);
      }
    }
    run_->end = count_;
    vicinity_.run_count = run_ + 1 - vicinity_.runs;
  }

 private:
  KELPIE_INLINE void add(IndexRange window, int image) {
    if (image != run_->image) {
      run_->end = count_;
      (++run_)->image = image;
    }
    const std::uint32_t vectors = (window.end - window.begin + kLanes - 1) / kLanes;
    // Writing a few too many is quicker than stopping at the right one.
    constexpr std::uint32_t kAtOnce = 6;
    std::uint32_t v = 0;
    do {
      for (std::uint32_t k = 0; k < kAtOnce; ++k, ++v) {
        vectors_[std::size_t{count_} + v] = {window.begin + v * kLanes, window.end};
      }
    } while (v < vectors);
    count_ += vectors;
  }

  Vicinity& vicinity_;
  Vicinity::Run* run_;
  IndexRange* vectors_;
  std::uint32_t count_ = 0;
};

}  // namespace

template <Simd, int D>
void find_candidates(Vicinity& vicinity, const Bounds& batch) {
  Bounds box = batch;
  for (int d = 0; d < D; ++d) {
    if (vicinity.search.folded_period[d] == 0) continue;
    box.low[d] = -kInfinity;
    box.high[d] = kInfinity;
  }
  Windows(vicinity).lay_out(box.low[0], box.high[0]);

  const Columns others = vicinity.searched->columns();
  const Lanes reach2 = vicinity.search.reach2;
  IndexRange* const vectors = vicinity.vectors;
  std::uint32_t* const candidates = vicinity.candidates;
  std::uint32_t found = 0;
  for (std::uint32_t r = 0, first = 0; r < vicinity.run_count; ++r) {
    Vicinity::Run& run = vicinity.runs[r];
    const Vec<Lanes, D> shift =
        Vec<Lanes, D>::from(vicinity.shifts[run.image + Vicinity::kImages / 2]);
    const Vec<Lanes, D> low = Vec<Lanes, D>::from(box.low) - shift;
    const Vec<Lanes, D> high = Vec<Lanes, D>::from(box.high) - shift;
    const std::uint32_t last = run.end;
    for (std::size_t v = first; v < last; ++v) {
      const auto [at, end] = vectors[v];
      Vec<Lanes, D> gap;
      for (int d = 0; d < D; ++d) {
        const Lanes other = Lanes::load(others.position[d] + at);
        gap[d] = other - lesser(greater(other, low[d]), high[d]);
      }
      const std::uint32_t in_window = (1U << (end - at < kLanes ? end - at : kLanes)) - 1;
      found += list_lanes((dot(gap, gap) <= reach2).bits() & in_window, at, candidates + found);
    }
    first = last;
    run.end = found;
  }
}

template void find_candidates<Simd::KELPIE_SIMD, 2>(Vicinity&, const Bounds&);
template void find_candidates<Simd::KELPIE_SIMD, 3>(Vicinity&, const Bounds&);

}  // namespace kelpie::detail
