// Narrows the rows near a batch to the agents within reach of its bounding box, a vector at a
// time. The tests round as the pair test does, so no neighbour is lost.
#include "kernels/cpu/lanes.hpp"
#include "kernels/cpu/vicinity.hpp"

namespace kelpie::detail {
namespace {

/// The first agent from `at` that is not more than `reach` behind `low`.
KELPIE_INLINE std::uint32_t skip_behind(const float* x, std::uint32_t at, std::uint32_t end,
                                        float low, float reach) {
  // Two vectors nearly always cover the distance from the last batch, so the branch predicts well.
  for (std::uint32_t skipped = 2 * kLanes; skipped == 2 * kLanes && at < end; at += skipped) {
    const std::uint64_t near = (Lanes::load(x + at) - low < -reach).bits();
    const std::uint64_t far = (Lanes::load(x + at + kLanes) - low < -reach).bits();
    skipped = __builtin_ctzll(~(near | (far << kLanes)));
  }
  return at < end ? at : end;
}

template <int D>
class Sieve {
 public:
  KELPIE_INLINE Sieve(Vicinity& vicinity, const Bounds& batch)
      : vicinity_(vicinity), batch_(batch), columns_(vicinity.searched->columns()) {
    vicinity.runs[0] = {};
    vicinity.run_count = 1;
    for (int d = 0; d < D; ++d) {
      if (vicinity.search.folded_period[d] == 0) continue;
      batch_.low[d] = -kInfinity;
      batch_.high[d] = kInfinity;
    }
  }

  KELPIE_INLINE void sift_strips() {
    const float* x = columns_.position[0];
    const float reach = vicinity_.search.safe_reach;
    const float period = vicinity_.x_period;
    const bool near_start = period > 0 && batch_.low[0] - reach <= -0.5F * period;
    const bool near_end = period > 0 && batch_.high[0] + reach >= 0.5F * period;
    for (std::uint32_t s = 0; s < vicinity_.strip_count; ++s) {
      Vicinity::Strip& strip = vicinity_.strips[s];
      const auto [begin, end] = strip.agents;
      if (near_start) {
        std::uint32_t tail = end;
        while (tail > begin && x[tail - 1] - (batch_.low[0] + period) >= -reach) --tail;
        sift(tail, strip, -period);
      }
      strip.cursor = skip_behind(x, strip.cursor, end, batch_.low[0], reach);
      sift(strip.cursor, strip, 0);
      if (near_end) sift(begin, strip, period);
    }
    vicinity_.runs[vicinity_.run_count - 1].end = sifted_count_;
    list_candidates();
  }

 private:
  // A loop of its own, because stores whose address waits on the sifting would stall its loads.
  KELPIE_INLINE void list_candidates() {
    std::uint32_t listed = 0;
    const Vicinity::Sifted* sifted = vicinity_.sifted;
    std::uint32_t* const candidates = vicinity_.candidates;
    for (std::uint32_t r = 0, v = 0; r < vicinity_.run_count; ++r) {
      for (const std::uint32_t end = vicinity_.runs[r].end; v < end; ++v) {
        listed += list_lanes(sifted[v].lanes, sifted[v].first, candidates + listed);
      }
      vicinity_.runs[r].end = listed;
    }
  }

  KELPIE_INLINE void sift(std::uint32_t at, const Vicinity::Strip& strip, float x_shift) {
    const float shift[3] = {x_shift, strip.shift[1], strip.shift[2]};
    enter_image(shift);
    const Vec<Lanes, D> low = Vec<Lanes, D>::from(batch_.low) - Vec<Lanes, D>::from(shift);
    const Vec<Lanes, D> high = Vec<Lanes, D>::from(batch_.high) - Vec<Lanes, D>::from(shift);
    const float x_high = batch_.high[0] - x_shift;
    const float reach = vicinity_.search.safe_reach;
    const Lanes reach2 = vicinity_.search.reach2;
    const std::uint32_t end = strip.agents.end;
    Vicinity::Sifted* const sifted = vicinity_.sifted;
    for (; at < end; at += kLanes) {
      Vec<Lanes, D> gap;
      for (int d = 0; d < D; ++d) {
        const Lanes other = Lanes::load(columns_.position[d] + at);
        gap[d] = other - lesser(greater(other, low[d]), high[d]);
      }
      const std::uint32_t in_row = (1U << (end - at < kLanes ? end - at : kLanes)) - 1;
      sifted[sifted_count_++] = {at, (dot(gap, gap) <= reach2).bits() & in_row};
      if (columns_.position[0][at + kLanes - 1] - x_high > reach) break;
    }
  }

  KELPIE_INLINE void enter_image(const float (&shift)[3]) {
    Vicinity::Run& run = vicinity_.runs[vicinity_.run_count - 1];
    if (run.shift[0] == shift[0] && run.shift[1] == shift[1] && run.shift[2] == shift[2]) return;
    run.end = sifted_count_;
    vicinity_.runs[vicinity_.run_count++] = {0, {shift[0], shift[1], shift[2]}};
  }

  Vicinity& vicinity_;
  Bounds batch_;
  Columns columns_;
  std::uint32_t sifted_count_ = 0;
};

}  // namespace

template <Simd, int D>
void find_candidates(Vicinity& vicinity, const Bounds& batch) {
  Sieve<D>(vicinity, batch).sift_strips();
}

template void find_candidates<Simd::KELPIE_SIMD, 2>(Vicinity&, const Bounds&);
template void find_candidates<Simd::KELPIE_SIMD, 3>(Vicinity&, const Bounds&);

}  // namespace kelpie::detail
