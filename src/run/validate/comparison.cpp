#include "run/validate/comparison.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <bit>
#include <map>

#include "kernels/common/step/population.hpp"

namespace kelpie::detail {
namespace {

double share_of_bound(const Prediction& expected, const Space& space, const State& after,
                      std::size_t row) {
  const Point position = position_of(after, row);
  const Point velocity = velocity_of(after, row);
  Point miss = position - expected.position.value;
  double position_bound = expected.position.error + kRounding * norm(expected.position.value);
  for (int d = 0; d < space.dimensions; ++d) {
    if (!space.wraps(d)) continue;
    if (std::abs(position[d]) > space.size[d] / 2) return kInfinity;
    if (std::abs(miss[d]) > space.size[d] / 2) position_bound += 2 * kRounding * space.size[d];
    miss[d] = std::remainder(miss[d], space.size[d]);
  }
  const double velocity_bound = expected.velocity.error + kRounding * norm(expected.velocity.value);
  constexpr double kUnderflow = 1e-37;
  const double shares[] = {
      norm(miss) / (position_bound + kUnderflow),
      norm(velocity - expected.velocity.value) / (velocity_bound + kUnderflow)};
  double worst = std::isfinite(shares[0] + shares[1]) ? std::max(shares[0], shares[1]) : kInfinity;
  for (std::size_t k = 0; k < expected.properties.size() && !expected.any_properties_do; ++k) {
    const double bound = expected.property_errors.empty() ? 0 : expected.property_errors[k];
    const double share =
        std::abs(after.properties[k][row] - expected.properties[k]) / (bound + kUnderflow);
    worst = std::isnan(share) ? kInfinity : std::max(worst, share);
  }
  return worst;
}

/// Whether rounding could change the move, or a property, by a hundredth.
bool is_ill_conditioned(const Prediction& expected, const State& before, std::size_t agent) {
  bool ill = std::isinf(expected.position.error) ||
             expected.velocity.error >
                 0.01 * (norm(expected.velocity.value) + norm(velocity_of(before, agent)));
  for (std::size_t k = 0; k < expected.property_errors.size(); ++k) {
    ill |= expected.property_errors[k] >
           0.01 * (std::abs(expected.properties[k]) + std::abs(before.properties[k][agent]));
  }
  return ill;
}

}  // namespace

std::string field_mismatch(const Reference& reference, const State& before, const State& after) {
  if (after.fields.empty()) return "";
  State expected = after;
  reference.update_fields(before, expected);
  for (std::size_t k = 0; k < after.fields.size(); ++k) {
    for (std::size_t cell = 0; cell < after.fields[k].size(); ++cell) {
      const double wanted = expected.fields[k][cell];
      const double scale = std::abs(wanted) + std::abs(before.fields[k][cell]);
      // Amounts are added in units of 2^-24.
      if (std::abs(after.fields[k][cell] - wanted) <=
          32 * kRounding * scale + 1e-4 + reference.field_error(k, cell))
        continue;
      return fmt::format("cell {} of field {} in step {} reached {}; the reference has {}", cell, k,
                         after.step, after.fields[k][cell], wanted);
    }
  }
  return "";
}

std::string birth_mismatch(const Reference& reference, const Space& space, const State& before,
                           const State& after) {
  if (!reference.most_agents()) return "";
  const auto rows_by_id = [](const State& state, double least_id) {
    std::map<std::uint32_t, std::size_t> rows;
    for (std::size_t row = 0; row < state.agents(); ++row) {
      if (state.id[row] >= least_id) rows[state.id[row]] = row;
    }
    return rows;
  };
  const auto newborn = rows_by_id(after, Ledger(before.memory).next_id);
  auto next = newborn.begin();
  for (const auto& [id, row] : rows_by_id(before, 0)) {
    CloseCalls calls;
    const Prediction parent = reference.expect(before, row, calls);
    if (parent.child.empty()) continue;
    if (next != newborn.end() &&
        (parent.birth_in_doubt || after.species_of(next->second) == parent.child_species) &&
        share_of_bound(parent.child[0], space, after, next->second) <= 1) {
      ++next;
    } else if (!parent.birth_in_doubt) {
      return fmt::format("agent {} in step {} did not have the child that it has in the reference",
                         id, after.step);
    }
  }
  if (next == newborn.end()) return "";
  return fmt::format("agent {} was born in step {}; in the reference it is not", next->first,
                     after.step);
}

void ExpectedEnding::add_phase(const Reference& reference, const State& before,
                               const std::vector<std::size_t>& agents) {
  may_be_more |= agents.size() < before.agents();
  for (const std::size_t agent : agents) {
    CloseCalls calls;
    const Prediction next = reference.predict(before, agent, calls);
    may_be_more |= next.ending_in_doubt;
    if (!next.ending_in_doubt) sure = std::max(sure, next.ending);
  }
}

std::string ExpectedEnding::mismatch(Ending ending, std::uint64_t step) const {
  if (ending == sure || (ending > sure && may_be_more)) return "";
  constexpr const char* kWords[] = {"went on", "succeeded", "failed"};
  return fmt::format("after step {} the run {}; in the reference it {}", step,
                     kWords[static_cast<int>(ending)], kWords[static_cast<int>(sure)]);
}

Verdict judge(const Reference& reference, const Space& space, const State& before,
              const State& after, std::size_t agent) {
  const std::optional<std::size_t> row = row_after(before, after, agent);
  const auto verdict_with = [&](CloseCalls& calls) {
    const Prediction expected = reference.expect(before, agent, calls);
    if (expected.dies == row.has_value() && !expected.death_in_doubt) return Verdict{kInfinity};
    return Verdict{row ? share_of_bound(expected, space, after, *row) : 0,
                   expected.dies == row.has_value(), is_ill_conditioned(expected, before, agent)};
  };
  CloseCalls exact;
  const Verdict first = verdict_with(exact);
  if (first.share_of_bound <= 1) return first;

  // Reverse one call, then two, and so on. A reversed call can lead to further ones.
  constexpr std::size_t kMostTries = 5000;
  std::vector<std::uint64_t> untried;
  const auto extend = [&](std::uint64_t reversed, int calls) {
    for (int k = static_cast<int>(std::bit_width(reversed)); k < std::min(calls, 64); ++k) {
      untried.push_back(reversed | (std::uint64_t{1} << k));
    }
  };
  extend(0, exact.count());
  for (std::size_t i = 0; i < std::min(untried.size(), kMostTries); ++i) {
    CloseCalls calls(untried[i]);
    const Verdict other = verdict_with(calls);
    if (other.share_of_bound <= 1) return {other.share_of_bound, true, other.ill_conditioned};
    extend(untried[i], calls.count());
  }
  return first;
}

std::string describe_mismatch(const Reference& reference, const State& before, const State& after,
                              std::size_t agent) {
  CloseCalls calls;
  const Prediction expected = reference.expect(before, agent, calls);
  const auto text = [](Point p) {
    return fmt::format("({:.9g}, {:.9g}, {:.9g})", p[0], p[1], p[2]);
  };
  const auto with = [](const std::vector<double>& properties) {
    return properties.empty() ? ""
                              : fmt::format(" and properties {:.9g}", fmt::join(properties, ", "));
  };
  const std::optional<std::size_t> row = row_after(before, after, agent);
  const std::string who = fmt::format("agent {} in step {}", before.id_of(agent), after.step);
  if (!row || (expected.dies && !expected.death_in_doubt))
    return who + (row ? " lived" : " died") + "; in the reference it does not";
  std::vector<double> properties;
  for (const std::vector<float>& column : after.properties) properties.push_back(column[*row]);
  return fmt::format("{} reached {} with velocity {}{}; the reference has {} with {}{}", who,
                     text(position_of(after, *row)), text(velocity_of(after, *row)),
                     with(properties), text(expected.position.value), text(expected.velocity.value),
                     with(expected.properties));
}

}  // namespace kelpie::detail
