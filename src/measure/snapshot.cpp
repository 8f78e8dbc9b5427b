#include "measure/snapshot.hpp"

#include <limits>

namespace kelpie::detail {

Snapshot::Snapshot(const State& state, MeasureKernels& kernels, const Ranks& ranks)
    : agents_(view_of(state)), state_(&state), kernels_(kernels), ranks_(ranks) {}

Snapshot::Snapshot(FlockView agents, MeasureKernels& kernels)
    : agents_(std::move(agents)), kernels_(kernels) {}

const std::vector<std::vector<float>>& Snapshot::fields() {
  if (state_ != nullptr) return state_->fields;
  agents_.read_fields(fields_);
  return fields_.fields;
}

Portion Snapshot::own_rows(std::size_t species) const {
  const Portion own = ranks_.portion(total_of(agents_.counts));
  const Portion all = rows_of(agents_.counts, species);
  return {std::clamp(all.first, own.first, own.end) - own.first,
          std::clamp(all.end, own.first, own.end) - own.first};
}

State Snapshot::gathered() const {
  State whole;
  whole.dimensions = agents_.dimensions;
  whole.step = agents_.step;
  set_counts(whole, agents_.counts);
  const auto gather = [&](const std::vector<float>& mine, std::vector<float>& all) {
    ranks_.stream_to_root(mine, [&](std::span<const float> piece) {
      all.insert(all.end(), piece.begin(), piece.end());
    });
  };
  gather(state_->position, whole.position);
  gather(state_->velocity, whole.velocity);
  for (const std::vector<float>& column : state_->properties)
    gather(column, whole.properties.emplace_back());
  return whole;
}

Point Snapshot::best_cuts(std::size_t species) {
  using terms::kSlices;
  const Space& space = kernels_.space();
  const std::vector<std::uint32_t> by_rank =
      ranks_.gather_all(kernels_.slices(agents_.position, own_rows(species)));
  std::array<double, std::size_t{3}* kSlices> agents_in = {};
  for (std::size_t k = 0; k < by_rank.size(); ++k) agents_in[k % agents_in.size()] += by_rank[k];
  Point cuts;
  for (int d = 0; d < space.dimensions; ++d) {
    double least = std::numeric_limits<double>::infinity();
    for (int cut = 0; cut < kSlices; ++cut) {
      double sum = 0;
      double squares = 0;
      for (int k = 0; k < kSlices; ++k) {
        sum += k * agents_in[d * kSlices + (cut + k) % kSlices];
        squares += k * k * agents_in[d * kSlices + (cut + k) % kSlices];
      }
      const double spread = squares * static_cast<double>(count(species)) - sum * sum;
      if (spread >= least) continue;
      least = spread;
      cuts[d] = space.size[d] * (static_cast<double>(cut) / kSlices - 0.5);
    }
  }
  return cuts;
}

const Snapshot::Body& Snapshot::body(std::size_t species) {
  if (const auto known = bodies_.find(species); known != bodies_.end()) return known->second;
  Body body = {rows(), {}, {}, {}};
  if (const Space& space = kernels_.space(); space.wraps_at_all() && count(species) > 0) {
    body.rows.cuts = best_cuts(species);
    body.rows.period = periods_of(space);
  }
  const double share = 1 / std::max(1.0, static_cast<double>(count(species)));
  const auto total = sum(species, terms::Totals{body.rows});
  for (int d = 0; d < 3; ++d) {
    body.centre[d] = share * total[terms::Totals::kPosition + d];
    body.mean_velocity[d] = share * total[terms::Totals::kVelocity + d];
  }
  body.sums = sum(species, terms::AboutCentre{body.rows, body.centre});
  return bodies_[species] = body;
}

std::vector<Measure> Snapshot::observables(std::size_t species) {
  using Sum = terms::AboutCentre;
  const auto& sums = body(species).sums;
  const auto size_at = [&](int first) {
    return norm({sums[first], sums[first + 1], sums[first + 2]});
  };
  const double share = per_agent(species, 1);
  return {{"polarisation", share * size_at(Sum::kHeading)},
          {"angular_momentum", share * size_at(Sum::kTurning)},
          {"gyration_radius", std::sqrt(share * sums[Sum::kArm2])},
          {"mean_speed", share * sums[Sum::kSpeed]}};
}

}  // namespace kelpie::detail
