#pragma once

#include <vector>

#include "kernels/common/step/flock_part.hpp"

namespace kelpie::detail {

/// Space cut into one slab for each rank, along y or z, at the edges of grid rows. An agent
/// belongs to the slab it is in, so no rank has to be told what it owns.
class Decomposition {
 public:
  /// `cuts` are the coordinates between the slabs, in rising order.
  Decomposition(const FlockSetup& setup, int axis, const std::vector<float>& cuts);

  [[nodiscard]] int axis() const { return axis_; }
  [[nodiscard]] const Slab& slab(int rank, int species) const {
    return shares_[rank].slab[species];
  }
  /// Whether a rank owns an agent there, or has agents that could see it.
  [[nodiscard]] bool needs(int rank, int species, float coordinate) const;
  /// At least those of a rank's agents that any other rank needs.
  [[nodiscard]] Selection border(int rank, int species) const;

 private:
  struct Interval {
    double low = kInfinity;
    double high = -kInfinity;
  };
  struct Share {
    std::vector<Slab> slab;
    std::vector<Interval> needed;
  };

  int axis_;
  double period_;
  std::vector<Share> shares_;
};

}  // namespace kelpie::detail
