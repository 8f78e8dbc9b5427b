// A large herd in the general engine's sorted rows. The sheep there are a copy, which stays nearly
// in order from step to step. Its velocities are their headings, and its property their `guess`.
#pragma once

#include "kernels/cpu/search/vicinity.hpp"
#include "models/shepherd/host_herd.hpp"
#include "models/shepherd/search.hpp"

namespace kelpie::herding {

struct HerdRows {
  /// A thread decides for this many sheep at a time, and lists at most this many near a vector.
  static constexpr std::uint32_t kStretch = 1024;
  static constexpr std::uint32_t kMostNearby = 2048;

  /// One record, so that sending it to its sheep's id touches one cache line.
  struct Decision {
    Vec2 velocity;
    Vec2 heading;
  };

  struct Worker {
    detail::Buffer<float> workspace;
    detail::Vicinity vicinities[3];
    bool is_out_of_memory = false;
  };

  detail::SortedAgents sheep;
  detail::SortedAgents dogs;
  detail::Buffer<Decision> decisions;   ///< By id.
  mutable std::vector<Worker> workers;  ///< By thread.
  std::uint32_t slots = 0;
  bool stale = false;  ///< Whether the herd has changed in a way that the copy did not follow.

  /// Whether the sheep can be decided in lanes, which need them not to align, and to have few
  /// neighbours.
  static bool suit(const Herd& herd);

  HerdRows(const HerdSetup& setup, int threads);
  void start_from(const Herd& herd);
  void require_memory_sufficed() const;

  /// The rows that can hold agents within `reach` of those from `low` to `high` in y.
  KELPIE_INLINE static detail::CellSpan span(const detail::SortedAgents& agents, float low,
                                             float high, float reach) {
    const detail::GridAxis& axis = agents.rows().y_axis;
    return {axis.cell(static_cast<double>(low) - reach),
            axis.cell(static_cast<double>(high) + reach)};
  }
  /// The constant covers distances whose squares underflow.
  KELPIE_INLINE static float safely(float reach) { return reach * (1 + 0x1p-20F) + 1e-18F; }
};

/// A search like those of search.hpp.
class InRows : public SearchesSheep<InRows> {
 public:
  static constexpr std::uint32_t kParts = 1;

  template <class Visit>
  KELPIE_INLINE static void part_of_sheep(const Herd& herd, Vec2 at, float radius,
                                          std::uint32_t /*part*/, Visit visit) {
    sheep(herd, at, radius, visit);
  }

  template <class Visit>
  KELPIE_INLINE static void sheep(const Herd& herd, Vec2 at, float radius, Visit visit) {
    visit_rows(herd.rows->sheep, at, HerdRows::safely(radius), visit);
  }

  template <class Visit>
  KELPIE_INLINE static void dogs(const Herd& herd, Vec2 at, float radius, Visit visit) {
    visit_rows(herd.rows->dogs, at, HerdRows::safely(radius), visit);
  }

  /// The first of a row that is no more than `reach` behind `x`.
  KELPIE_INLINE static std::uint32_t first_within(const float* xs, detail::IndexRange row, float x,
                                                  float reach) {
    for (std::uint32_t left = row.end - row.begin; left > 0; left /= 2)
      row.begin += xs[row.begin + left / 2] - x < -reach ? left - left / 2 : 0;
    return row.begin;
  }

 private:
  template <class Visit>
  KELPIE_INLINE static void visit_rows(const detail::SortedAgents& agents, Vec2 at, float reach,
                                       Visit& visit) {
    const detail::Columns& columns = agents.columns();
    const float* x = columns.position[0];
    const detail::CellSpan ys = HerdRows::span(agents, at[1], at[1], reach);
    const bool everyone = static_cast<std::uint32_t>(ys.last - ys.first) > agents.count() / 16;
    for (int y = ys.first; y <= (everyone ? ys.first : ys.last); ++y) {
      const detail::IndexRange row =
          everyone ? detail::IndexRange{0, agents.count()} : agents.row(y, 0);
      for (std::uint32_t j = everyone ? 0 : first_within(x, row, at[0], reach);
           j < row.end && (everyone || x[j] - at[0] <= reach); ++j)
        visit(columns.id[j], Vec2{x[j], columns.position[1][j]});
    }
  }
};

}  // namespace kelpie::herding
