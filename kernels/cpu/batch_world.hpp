#pragma once

#include "kernels/cpu/lanes.hpp"
#include "kernels/cpu/pass.hpp"

namespace kelpie::detail {
inline namespace KELPIE_SIMD {

/// The world that a rule sees, for a batch whose candidates have been found.
template <int D>
class BatchWorld {
 public:
  KELPIE_INLINE BatchWorld(const CpuPass& pass, const Agent<Lanes, D>& batch)
      : pass_(pass), position_(batch.position), id_(batch.id) {}

  template <class Visit>
  KELPIE_INLINE void for_each_in_flock(Visit visit) const {
    for_each(pass_.vicinity[0], visit);
  }
  template <class Visit>
  KELPIE_INLINE void for_each_outsider(Visit visit) const {
    for_each(pass_.vicinity[1], visit);
  }
  [[nodiscard]] KELPIE_INLINE Draw<Lanes> draw(std::uint32_t purpose) const {
    return {pass_.seed, id_, pass_.step, purpose};
  }

 private:
  template <class Visit>
  KELPIE_INLINE void for_each(const Vicinity& vicinity, Visit& visit) const {
    if (__builtin_expect(vicinity.search.folds, false)) {
      visit_runs<true>(vicinity, visit);
    } else {
      visit_runs<false>(vicinity, visit);
    }
  }

  template <bool kFolds, class Visit>
  KELPIE_INLINE void visit_runs(const Vicinity& vicinity, Visit& visit) const {
    const Columns others = vicinity.searched->columns();
    const std::uint32_t* candidate = vicinity.candidates;
    for (std::uint32_t r = 0; r < vicinity.run_count; ++r) {
      const Vec<Lanes, D> origin =
          position_ -
          Vec<Lanes, D>::from(vicinity.shifts[vicinity.runs[r].image + Vicinity::kImages / 2]);
#pragma GCC unroll 2
      for (const std::uint32_t* end = vicinity.candidates + vicinity.runs[r].end; candidate != end;
           ++candidate) {
        Neighbour<Lanes, D> other;
        for (int d = 0; d < D; ++d) {
          other.offset[d] = others.position[d][*candidate] - origin[d];
          other.velocity[d] = others.velocity[d][*candidate];
        }
        other.id = others.id[*candidate];
        vicinity.search.measure<kFolds>(other);
        visit(other);
      }
    }
  }

  const CpuPass& pass_;
  Vec<Lanes, D> position_;
  UintLanes id_;
};

}  // namespace KELPIE_SIMD
}  // namespace kelpie::detail
