#include "measure/formulas.hpp"

#include <cmath>

namespace kelpie::detail {
namespace {

Members members_of(const FlockView& agents, std::size_t species) {
  const Portion rows = rows_of(agents.counts, species);
  const std::size_t first = rows.first * agents.dimensions;
  return {agents.position + first, agents.velocity + first,
          static_cast<std::uint32_t>(rows.size())};
}

double ratio(double part, double whole) { return whole > 0 ? part / whole : NAN; }

/// Where it first falls from above 0, on a line between bins that have pairs.
double first_zero(const Curve& curve) {
  std::size_t last = SIZE_MAX;
  for (std::size_t k = 0; k < curve.values.size(); ++k) {
    if (curve.values[k] > 0) last = k;
    if (last == SIZE_MAX || !(curve.values[k] <= 0)) continue;
    const double share = curve.values[last] / (curve.values[last] - curve.values[k]);
    return curve.at[last] + share * (curve.at[k] - curve.at[last]);
  }
  return NAN;
}

double elongation_of(Snapshot& now, std::size_t species) {
  const Snapshot::Body& body = now.body(species);
  const Point along = u(body.mean_velocity);
  const Point level = u(cross({0, 0, 1}, along));
  const Point across = norm(level) > 0 ? level : Point{1, 0, 0};
  const auto most = now.sum(species, terms::Extents{body.rows, body.centre, along, across});
  return norm(along) > 0 ? ratio(most[0] + most[1], most[2] + most[3]) : NAN;
}

}  // namespace

void Formulas::start_from(const State& start) {
  if (!measure_plan_.asks({Quantity::mean_squared_displacement})) return;
  const std::size_t axes = start.dimensions;
  const std::size_t rows = start.position.size() / axes;
  const std::size_t first_image = measure_plan_.subject.properties.size();
  const std::size_t ids = start.id.empty() ? rows : std::ranges::max(start.id) + std::size_t{1};
  origin_.assign(axes * ids, NAN);
  for (std::size_t i = 0; i < rows * axes; ++i) {
    const std::size_t row = i / axes;
    const std::size_t d = i % axes;
    const double image =
        first_image < start.properties.size() ? start.properties[first_image + d][row] : 0;
    origin_[start.id_of(row) * axes + d] = start.position[i] + image * kernels_.space().size[d];
  }
  kept_origin_ = kernels_.keep(origin_);
}

double Formulas::displacement(Snapshot& now, std::size_t species) const {
  const Space& space = kernels_.space();
  const FlockView& agents = now.agents();
  terms::Displacement term = {now.rows(),   agents.id,
                              kept_origin_, origin_.size() / space.dimensions,
                              {},           point_at(space.size, space.dimensions)};
  const std::size_t first_image = measure_plan_.subject.properties.size();
  for (std::size_t k = first_image; k < agents.properties.size(); ++k)
    term.images[k - first_image] = agents.properties[k];
  const auto sums = now.sum(species, term);
  return ratio(sums[terms::Displacement::kSquare], sums[terms::Displacement::kAgents]);
}

void Formulas::ask_neighbours(Snapshot& now, std::size_t species, Values& values) const {
  using enum Quantity;
  const Questions questions = {measure_plan_.radius, measure_plan_.asks({nearest_distance}),
                               measure_plan_.asks({local_polarisation}),
                               measure_plan_.asks({clusters, largest_cluster})};
  const auto ask = [&](const FlockView& all) {
    Members members = members_of(all, species);
    members.headings = questions.alignment;
    return std::vector{kernels_.ask_neighbours(members, questions)};
  };
  const auto count = static_cast<double>(now.count(species));
  const Answers answers = count > 0 ? now.of_whole(ask).front() : Answers();
  const Wide* sums = answers.sums;
  values[nearest_distance] =
      sums[Answers::kLonely] > 0 ? NAN : ratio(total_of_limbs(sums + Answers::kNearest), count);
  values[neighbours] = ratio(static_cast<double>(sums[Answers::kNeighbours]), count);
  values[clusters] = static_cast<double>(sums[Answers::kClusters]);
  values[largest_cluster] = static_cast<double>(answers.largest_cluster);
  values[local_density] = values[neighbours] / measure_plan_.volume_within(measure_plan_.radius);
  values[local_polarisation] = ratio(total_of_limbs(sums + Answers::kAlignment), count);
}

std::pair<Curve, Curve> Formulas::correlate(Snapshot& now, std::size_t species) const {
  const auto count = static_cast<double>(now.count(species));
  const Point mean_velocity = now.body(species).mean_velocity;
  const double usual2 =
      ratio(now.sum(species, terms::Fluctuation2{now.rows(), mean_velocity})[0], count);
  // Products are cut to whole numbers, so the usual one is made about a million.
  const double scale = usual2 > 0 ? std::ldexp(1.0, 10 - std::ilogb(usual2) / 2) : 1;
  const auto ask = [&](const FlockView& all) {
    Members members = members_of(all, species);
    members.mean_velocity = mean_velocity;
    members.scale = scale;
    return kernels_.pairs(members, measure_plan_.range, measure_plan_.bins);
  };
  const std::size_t bins = measure_plan_.bins;
  const std::vector<Wide> totals = count > 0 ? now.of_whole(ask) : std::vector<Wide>(2 * bins);

  Curve distribution = {name_of(Quantity::pair_distribution), "distance", {}, {}};
  Curve correlation = {name_of(Quantity::velocity_correlation), "distance", {}, {}};
  const double width = static_cast<double>(measure_plan_.range) / measure_plan_.bins;
  for (std::size_t k = 0; k < bins; ++k) {
    const double from = width * static_cast<double>(k);
    const double shell =
        measure_plan_.volume_within(from + width) - measure_plan_.volume_within(from);
    const auto pairs = static_cast<double>(totals[2 * k]);
    const auto products = static_cast<double>(static_cast<long long>(totals[2 * k + 1]));
    distribution.at.push_back(from + width / 2);
    distribution.values.push_back(
        ratio(pairs, count * (count - 1) * shell / measure_plan_.volume()));
    correlation.values.push_back(ratio(products / (scale * scale), pairs));
  }
  correlation.at = distribution.at;
  return {distribution, correlation};
}

void Formulas::read_species(Snapshot& now, std::size_t species, Findings& findings) const {
  using enum Quantity;
  const auto count = static_cast<double>(now.count(species));
  Values values;
  if (measure_plan_.needs_radius() || measure_plan_.asks({nearest_distance}))
    ask_neighbours(now, species, values);
  if (measure_plan_.needs_pairs()) {
    const auto [distribution, correlation] = correlate(now, species);
    if (measure_plan_.asks({pair_distribution})) findings.curves.push_back(distribution);
    if (measure_plan_.asks({velocity_correlation})) findings.curves.push_back(correlation);
    values[correlation_length] = first_zero(correlation);
  }
  if (measure_plan_.asks({mean_squared_displacement}))
    values[mean_squared_displacement] = displacement(now, species);
  if (measure_plan_.asks({cohesion}))
    values[cohesion] = ratio(now.body(species).sums[terms::AboutCentre::kArm], count);
  if (measure_plan_.asks({elongation})) values[elongation] = elongation_of(now, species);

  if (species > 0) findings.measures = now.observables(species);
  for (const auto& [quantity, value] : values) {
    const bool whole = quantity == clusters || quantity == largest_cluster;
    if (measure_plan_.asks({quantity}))
      findings.measures.push_back(
          {name_of(quantity), value, whole ? Measure::Kind::count : Measure::Kind::real});
  }
  for (const std::size_t k : measure_plan_.properties) {
    findings.measures.push_back({measure_plan_.subject.properties[k] + "_mean",
                                 ratio(now.sum_of_property(species, k), count)});
  }
}

Findings Formulas::read(Snapshot& now) const {
  Findings all;
  for (const std::size_t species : measure_plan_.species) {
    Findings own;
    read_species(now, species, own);
    for (Measure& measure : own.measures) measure.name.insert(0, measure_plan_.prefix_of(species));
    for (Curve& curve : own.curves) curve.name.insert(0, measure_plan_.prefix_of(species));
    all.append(own);
  }
  return all;
}

}  // namespace kelpie::detail
