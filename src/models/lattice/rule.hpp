// A herd on a lattice, after Beneš, "Modelling a sheep herd by fluid dynamics". An agent draws a
// move k with probability proportional to exp(score). With c the offset to the centroid of the
// sheep in its window, and t the offsets to the tourists there:
//
//   sheep:   attraction k.c - fear min(0, least k.t)
//   tourist: curiosity k.c
#pragma once

#include "kelpie/rule/random.hpp"
#include "kernels/common/atomics.hpp"

#if defined(_OPENMP) && !defined(__CUDACC__)
#define KELPIE_VECTORISE _Pragma("omp simd")
#else
#define KELPIE_VECTORISE
#endif

namespace kelpie::lattice {

using detail::Wide;

enum Occupant : unsigned char { kEmpty, kSheep, kTourist, kRock };

/// Move 0 stays, 1 to 4 are von Neumann's, and 5 to 8 complete Moore's.
inline constexpr int kMostMoves = 9;
KELPIE_INLINE int move_x(int move) { return "120112200"[move] - '1'; }
KELPIE_INLINE int move_y(int move) { return "111202020"[move] - '1'; }

enum Purpose : std::uint32_t { kChoice, kContest };

struct Rules {
  std::uint64_t seed;
  int width;
  int height;
  int reach;  ///< Half the window, rounded down.
  int moves;  ///< 5 or 9.
  int panic_distance;
  float attraction;
  float fear;
  float curiosity;

  [[nodiscard]] KELPIE_INLINE bool inside(int x, int y) const {
    return x >= 0 && x < width && y >= 0 && y < height;
  }
  [[nodiscard]] KELPIE_INLINE std::uint32_t cell(int x, int y) const {
    return static_cast<std::uint32_t>(y) * width + x;
  }
};

/// A sheep's share of a window's sum. Count, x and y lie in one word, so that one running sum
/// serves all three; they overflow into each other, but taken relative to a window's corner the
/// totals fit again, for windows up to 255 wide.
KELPIE_INLINE Wide sheep_term(int x, int y) {
  return 1 + (static_cast<Wide>(x) << 16U) + (static_cast<Wide>(y) << 40U);
}

/// What an agent has in its window.
struct Outlook {
  Wide sheep = 0;
  int threat[kMostMoves] = {};  ///< For each move, -min(0, least k.t).
  bool panics = false;

  KELPIE_INLINE void add_tourist(const Rules& rules, int dx, int dy) {
    for (int move = 1; move < kMostMoves; ++move) {
      const int flight = -(move_x(move) * dx + move_y(move) * dy);
      threat[move] = flight > threat[move] ? flight : threat[move];
    }
    panics |= (dx < 0 ? -dx : dx) + (dy < 0 ? -dy : dy) <= rules.panic_distance;
  }

  [[nodiscard]] KELPIE_INLINE Vec<float, 2> to_centroid(const Rules& rules, int x, int y) const {
    const auto count = static_cast<int>(sheep & 0xffffU);
    if (count == 0) return {};
    const Wide from_corner = sheep - count * sheep_term(x - rules.reach, y - rules.reach);
    const int sum_x = static_cast<int>((from_corner >> 16U) & 0xffffffU) - count * rules.reach;
    const int sum_y = static_cast<int>(from_corner >> 40U) - count * rules.reach;
    return {static_cast<float>(sum_x) / static_cast<float>(count),
            static_cast<float>(sum_y) / static_cast<float>(count)};
  }
};

/// exp(x) for x <= 0, to about 1e-6, from plain products and sums. It is 0 below exp(-40).
KELPIE_INLINE float decay(float x) {
  const bool vanishes = x < -40;
  x = greater(x, -40.0F);
  const std::uint32_t halvings = to_integer(0.5F - x * 1.44269504F);
  const float r = x + to_real(halvings) * 0.693359375F - to_real(halvings) * 2.12194440e-4F;
  const float series =
      1 +
      r * (1 + r * (0.5F + r * (1.0F / 6 + r * (1.0F / 24 + r * (1.0F / 120 + r * (1.0F / 720))))));
  return series * from_bits(vanishes ? 0 : (127 - halvings) << 23U);
}

/// Written without branches on the neighbours, which would be mispredicted half the time.
template <int kMoves>
KELPIE_INLINE int choose_among(const Rules& rules, const unsigned char* cells, int x, int y,
                               const Vec<float, 2>& pull, const Outlook& outlook, float uniform) {
  float weight[kMoves];
  float best = weight[0] = outlook.panics ? -kInfinity : 0;
  for (int move = 1; move < kMoves; ++move) {
    const int dx = move_x(move);
    const int dy = move_y(move);
    // Off the lattice, the agent's own cell stands in as one that is taken.
    const unsigned char occupant =
        cells[rules.inside(x + dx, y + dy) ? rules.cell(x + dx, y + dy) : rules.cell(x, y)];
    const float score = static_cast<float>(dx) * pull[0] + static_cast<float>(dy) * pull[1] +
                        rules.fear * static_cast<float>(outlook.threat[move]);
    weight[move] =
        score - from_bits(static_cast<std::uint32_t>(occupant != kEmpty) * to_bits(kInfinity));
    best = greater(best, weight[move]);
  }
  if (best == -kInfinity) return 0;
  // Scores reach past what exp holds, so only their differences from the best are raised.
  weight[0] = decay(weight[0] - best);
  KELPIE_VECTORISE
  for (int move = 1; move < kMoves; ++move) weight[move] = decay(weight[move] - best);
  for (int move = 1; move < kMoves; ++move) weight[move] += weight[move - 1];
  // The product stays below the total, so a barred last move is never reached.
  const float drawn = uniform * weight[kMoves - 1];
  int chosen = 0;
  for (int move = 0; move + 1 < kMoves; ++move) chosen += static_cast<int>(weight[move] <= drawn);
  return chosen;
}

KELPIE_INLINE int choose_move(const Rules& rules, const unsigned char* cells, int x, int y,
                              bool is_sheep, const Outlook& outlook, const Draw<float>& draw) {
  const Vec<float, 2> pull =
      (is_sheep ? rules.attraction : rules.curiosity) * outlook.to_centroid(rules, x, y);
  if (rules.moves == kMostMoves)
    return choose_among<kMostMoves>(rules, cells, x, y, pull, outlook, draw.uniform(0));
  return choose_among<5>(rules, cells, x, y, pull, outlook, draw.uniform(0));
}

/// Whether the agent at (x, y) gets the cell it proposes. `proposals` has each agent's move in its
/// own cell; a draw that belongs to the contested cell picks among those who want it.
template <int kMoves>
KELPIE_INLINE bool wins(const Rules& rules, const unsigned char* proposals, std::uint64_t step,
                        int x, int y, int move) {
  const int to_x = x + move_x(move);
  const int to_y = y + move_y(move);
  std::uint32_t rivals = 0;
  std::uint32_t place = 0;
  for (int other = 1; other < kMoves; ++other) {
    const int from_x = to_x - move_x(other);
    const int from_y = to_y - move_y(other);
    if (!rules.inside(from_x, from_y)) continue;
    const auto rival = static_cast<std::uint32_t>(proposals[rules.cell(from_x, from_y)] == other);
    rivals += rival;
    place += rival & static_cast<std::uint32_t>(other < move);
  }
  return rivals == 1 ||
         Draw<float>(rules.seed, rules.cell(to_x, to_y), step, kContest).word[0] % rivals == place;
}

}  // namespace kelpie::lattice
