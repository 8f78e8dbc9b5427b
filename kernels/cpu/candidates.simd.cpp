// Narrows the rows near a batch to the agents within reach of its bounding box, a vector at a
// time. The tests round as the pair test does, so no neighbour is lost. Finding the strips,
// marking agents and listing them are separate loops: each is then short enough for the processor
// to overlap its turns.
#include "kernels/cpu/lanes.hpp"
#include "kernels/cpu/vicinity.hpp"

namespace kelpie::detail {
namespace {

/// Agents are tested this many at a time.
constexpr std::uint32_t kGroup = kLanes < 4 ? 4 : 16;

/// Bit i says whether `test` holds for agent `first` + i.
template <class Test>
KELPIE_INLINE std::uint32_t bits_of_group(std::size_t first, Test test) {
  std::uint32_t bits = 0;
  for (std::uint32_t lane = 0; lane < kGroup; lane += kLanes)
    bits |= test(first + lane).bits() << lane;
  return bits;
}

/// Moves each strip's cursor to its first agent that is not behind `from`.
template <int D>
KELPIE_INLINE void advance_cursors(const Vicinity& vicinity, const Columns& others, float from) {
  const auto behind = [&](std::size_t at) { return Lanes::load(others.position[0] + at) < from; };
  Vicinity::Strip* const strips_end = vicinity.strips + vicinity.strip_count;
  for (Vicinity::Strip* strip = vicinity.strips; strip != strips_end; ++strip) {
    std::size_t at = strip->cursor;
    const std::size_t end = strip->agents.end;
    for (std::uint32_t skipped = kGroup; skipped == kGroup && at < end; at += skipped)
      skipped = __builtin_ctz(~bits_of_group(at, behind));
    strip->cursor = at < end ? at : end;
    // The strips have more columns than the processor follows by itself.
    for (int d = 0; d < D; ++d) {
      __builtin_prefetch(others.position[d] + at + 64);
      __builtin_prefetch(others.velocity[d] + at + 48);
    }
  }
}

/// Marks the agents near a box, in runs of one periodic image.
template <int D>
class Marker {
 public:
  KELPIE_INLINE Marker(Vicinity& vicinity, const Columns& others, const Bounds& box)
      : vicinity_(vicinity),
        others_(others),
        box_(box),
        run_(vicinity.runs),
        marks_(vicinity.marks),
        reach2_(vicinity.search.reach2),
        reach_(vicinity.search.safe_reach) {
    start_run(0);
  }

  /// Goes from `at` until x is past the box's reach.
  KELPIE_INLINE void mark(std::size_t at, std::size_t end, int image) {
    if (__builtin_expect(image != run_->image, false)) {
      end_run();
      start_run(image);
    }
    const auto near = [&](std::size_t first) {
      Vec<Lanes, D> gap;
      for (int d = 0; d < D; ++d) {
        const Lanes other = Lanes::load(others_.position[d] + first);
        gap[d] = other - lesser(greater(other, low_[d]), high_[d]);
      }
      return dot(gap, gap) <= reach2_;
    };
    do {
      const std::uint32_t in_row = (1U << (end - at < kGroup ? end - at : kGroup)) - 1;
      *marks_++ = {static_cast<std::uint32_t>(at), bits_of_group(at, near) & in_row};
      at += kGroup;
    } while (at < end && others_.position[0][at] - last_x_ <= reach_);
  }

  KELPIE_INLINE void finish() {
    end_run();
    vicinity_.run_count = run_ - vicinity_.runs;
  }

 private:
  KELPIE_INLINE void start_run(int image) {
    const auto& shift = vicinity_.shifts[image + Vicinity::kImages / 2];
    run_->image = image;
    low_ = Vec<Lanes, D>::from(box_.low) - Vec<Lanes, D>::from(shift);
    high_ = Vec<Lanes, D>::from(box_.high) - Vec<Lanes, D>::from(shift);
    last_x_ = box_.high[0] - shift[0];
  }
  KELPIE_INLINE void end_run() { (run_++)->end = marks_ - vicinity_.marks; }

  Vicinity& vicinity_;
  const Columns& others_;
  const Bounds& box_;
  Vicinity::Run* run_;
  Vicinity::Marks* marks_;
  Lanes reach2_;
  float reach_;
  float last_x_ = 0;
  Vec<Lanes, D> low_;
  Vec<Lanes, D> high_;
};

/// Turns the runs of marks into runs of candidates.
KELPIE_INLINE void list_marked(const Vicinity& vicinity) {
  const Vicinity::Marks* const first = vicinity.marks;
  const Vicinity::Marks* marks = first;
  std::uint32_t* const candidates = vicinity.candidates;
  std::size_t found = 0;
  for (Vicinity::Run *run = vicinity.runs, *last = run + vicinity.run_count; run != last; ++run) {
    for (const Vicinity::Marks* end = first + run->end; marks != end; ++marks) {
      const auto [at, bits] = *marks;
      for (std::uint32_t lane = 0; lane < kGroup; lane += kLanes)
        found += list_lanes(bits >> lane, at + lane, candidates + found);
    }
    run->end = found;
  }
}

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
  Marker<D> marker(vicinity, others, box);
  const Vicinity::Strip* const strips_end = vicinity.strips + vicinity.strip_count;
  for (const Vicinity::Strip* strip = vicinity.strips; strip != strips_end; ++strip) {
    const auto [begin, end] = strip->agents;
    if (near_start) {
      std::uint32_t tail = end;
      while (tail > begin && others.position[0][tail - 1] - (low + period) >= -reach) --tail;
      marker.mark(tail, end, strip->image - 1);
    }
    marker.mark(strip->cursor, end, strip->image);
    if (near_end) marker.mark(begin, end, strip->image + 1);
  }
  marker.finish();
  list_marked(vicinity);
}

template void find_candidates<Simd::KELPIE_SIMD, 2>(Vicinity&, const Bounds&);
template void find_candidates<Simd::KELPIE_SIMD, 3>(Vicinity&, const Bounds&);

}  // namespace kelpie::detail
