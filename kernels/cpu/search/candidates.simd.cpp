// Narrows the rows near a batch to the agents within reach of its bounding box, a vector at a
// time. The tests round as the pair test does, so no neighbour is lost.
#include "kernels/cpu/lanes.hpp"
#include "kernels/cpu/search/vicinity.hpp"

namespace kelpie::detail {
namespace {

/// Agents are tested this many at a time. Most strips then take the same number of turns, which
/// the processor predicts.
constexpr std::uint32_t kGroup = kLanes < 4 ? 4 : 16;

/// Moves each strip's cursor to its first agent that is not behind `from`.
template <int D>
KELPIE_INLINE void advance_cursors(const Vicinity& vicinity, const Columns& others, float from) {
  Vicinity::Strip* const strips_end = vicinity.strips + vicinity.strip_count;
  for (Vicinity::Strip* strip = vicinity.strips; strip != strips_end; ++strip) {
    std::size_t at = strip->cursor;
    const std::size_t end = strip->agents.end;
    std::size_t skipped = 0;
    do {
      std::uint64_t behind = 0;
      for (std::uint32_t lane = 0; lane < kGroup; lane += kLanes)
        behind |= std::uint64_t{(Lanes::load(others.position[0] + at + lane) < from).bits()}
                  << lane;
      skipped = __builtin_ctzll(~behind);
      at += skipped;
    } while (skipped == kGroup && at < end);
    strip->cursor = at < end ? at : end;
    // The strips have more columns than the processor follows by itself.
    for (int d = 0; d < D; ++d) {
      __builtin_prefetch(others.position[d] + at + 64);
      __builtin_prefetch(others.velocity[d] + at + 48);
    }
    for (int k = 0; k < others.properties.count; ++k)
      __builtin_prefetch(others.properties[k] + at + 48);
  }
}

/// Lists the agents near a box, in runs of one periodic image.
template <int D>
class Sieve {
 public:
  KELPIE_INLINE Sieve(Vicinity& vicinity, const Columns& others, const Bounds& box)
      : reach2_(vicinity.search.reach2),
        vicinity_(vicinity),
        others_(others),
        box_(box),
        run_(vicinity.runs),
        next_(vicinity.candidates),
        reach_(vicinity.search.safe_reach) {
    start_run(0);
  }

  /// Goes from `at` until x is past the box's reach.
  KELPIE_INLINE void sift(std::size_t at, std::size_t end, int image) {
    if (__builtin_expect(image != image_, false)) {
      end_run();
      start_run(image);
    }
    while (at + kGroup < end) {
      sift_group(at, ~0U);
      at += kGroup;
      if (others_.position[0][at] - last_x_ > reach_) return;
    }
    sift_group(at, (1U << (end - at)) - 1);
  }

  KELPIE_INLINE void finish() {
    end_run();
    vicinity_.run_count = run_ - vicinity_.runs;
  }

 private:
  KELPIE_INLINE void sift_group(std::size_t first, std::uint32_t in_row) {
    std::uint32_t near[kGroup / kLanes];
    for (std::uint32_t lane = 0; lane < kGroup; lane += kLanes) {
      Vec<Lanes, D> gap;
      for (int d = 0; d < D; ++d) {
        const Lanes other = Lanes::load(others_.position[d] + first + lane);
        gap[d] = other - lesser(greater(other, low_[d]), high_[d]);
      }
      near[lane / kLanes] = (dot(gap, gap) <= reach2_).bits() & (in_row >> lane);
    }
    for (std::uint32_t lane = 0; lane < kGroup; lane += kLanes)
      next_ += list_lanes(near[lane / kLanes], first + lane, next_);
  }

  KELPIE_INLINE void start_run(int image) {
    const auto& shift = vicinity_.shifts[image + Vicinity::kImages / 2];
    image_ = image;
    low_ = Vec<Lanes, D>::from(box_.low) - Vec<Lanes, D>::from(shift);
    high_ = Vec<Lanes, D>::from(box_.high) - Vec<Lanes, D>::from(shift);
    last_x_ = box_.high[0] - shift[0];
  }

  /// An empty run is overwritten.
  KELPIE_INLINE void end_run() {
    const auto end = static_cast<std::uint32_t>(next_ - vicinity_.candidates);
    *run_ = {end, image_};
    run_ += end != run_start_ ? 1 : 0;
    run_start_ = end;
  }

  Lanes reach2_;
  Vec<Lanes, D> low_;
  Vec<Lanes, D> high_;
  Vicinity& vicinity_;
  const Columns& others_;
  const Bounds& box_;
  Vicinity::Run* run_;
  std::uint32_t* next_;
  std::uint32_t run_start_ = 0;
  int image_ = 0;
  float reach_;
  float last_x_ = 0;
};

}  // namespace

template <Simd, int D>
void find_candidates(Vicinity& vicinity, const Bounds& batch) {
  Bounds box = batch;
  for (int d = 0; vicinity.search.folds && d < D; ++d) {
    if (vicinity.search.folded_period[d] == 0) continue;
    box.low[d] = -kInfinity;
    box.high[d] = kInfinity;
  }
  const Columns others = vicinity.searched->columns();
  const float low = box.low[0];
  const float reach = vicinity.search.safe_reach;
  // Widened by more than its own rounding.
  advance_cursors<D>(vicinity, others, low - reach - absolute(low) * 0x1p-22F);

  const float period = vicinity.x_period;
  const bool near_start = period > 0 && low - reach <= -0.5F * period;
  const bool near_end = period > 0 && box.high[0] + reach >= 0.5F * period;
  Sieve<D> sieve(vicinity, others, box);
  const Vicinity::Strip* strip = vicinity.strips;
  const Vicinity::Strip* const strips_end = strip + vicinity.strip_count;
  if (!near_start && !near_end) {
    for (; strip != strips_end; ++strip) sieve.sift(strip->cursor, strip->agents.end, strip->image);
  }
  for (; strip != strips_end; ++strip) {
    const auto [begin, end] = strip->agents;
    std::uint32_t tail = end;
    while (near_start && tail > begin && others.position[0][tail - 1] - (low + period) >= -reach)
      --tail;
    if (tail < end) sieve.sift(tail, end, strip->image - 1);
    sieve.sift(strip->cursor, end, strip->image);
    if (near_end) sieve.sift(begin, end, strip->image + 1);
  }
  sieve.finish();
}

template void find_candidates<Simd::KELPIE_SIMD, 2>(Vicinity&, const Bounds&);
template void find_candidates<Simd::KELPIE_SIMD, 3>(Vicinity&, const Bounds&);

}  // namespace kelpie::detail
