#include "models/common/arrangement.hpp"

#include <fmt/format.h>

#include <numbers>
#include <utility>

#include "base/checksum.hpp"
#include "config/settings.hpp"
#include "kernels/cpu/simd.hpp"
#include "kernels/cpu/step/flock_engine.hpp"
#include "start/start_file.hpp"

namespace kelpie::detail {
namespace {

/// Past those that the engine's own placement may have used.
constexpr std::uint64_t kFirstRedraw = 10'000;

bool has_radius(const Scenario& scenario) {
  const Config& config = scenario.config();
  return scenario.can(Capability::spacing) &&
         (!config.word("agents.radius").empty() || config.number("agents.radius") > 0);
}

/// A rule in C++ has one reach for its start and its step.
bool sees_others(const CompiledRule& rule) {
  const auto looks = [](const std::vector<float>& reaches) {
    return std::ranges::max(reaches) > 0;
  };
  return rule.uses.sums > 0 || rule.uses.bests > 0 || rule.uses.nearest ||
         std::ranges::any_of(rule.reach, looks);
}

}  // namespace

bool Arrangement::is_needed(const FlockScenario& scenario) {
  return scenario.starting_rule().parameters || has_radius(scenario);
}

Arrangement::Arrangement(const FlockScenario& scenario, const Workers& workers)
    : scenario_(scenario),
      workers_(workers),
      axes_(scenario.space().dimensions),
      needs_others_(sees_others(scenario.starting_rule())),
      keeps_apart_(has_radius(scenario)) {
  const Ranks& sharing = needs_others_ || keeps_apart_ ? Ranks::alone() : workers.ranks;
  held_ = sharing.portion(scenario.agents());
  state_ = drawn_ = scenario.Scenario::start({workers.threads, sharing});
  if (scenario.start_file() != nullptr) given_ = scenario.start_file()->agents(held_);
  if (scenario.starting_rule().parameters) {
    engine_ = make_cpu_flock(scenario.starting_setup(), {workers.threads, supported_simd().back()});
    engine_->load_fields(state_);
    drawn_.properties.resize(scenario.property_names().size());
  }
  if (const Names& names = scenario.property_names(); keeps_apart_) {
    const auto named = std::ranges::find(names, scenario.config().word("agents.radius"));
    if (named != names.end()) radius_column_ = named - names.begin();
    if (named == names.end())
      radius_ = static_cast<float>(scenario.config().number("agents.radius"));
  }
  if (!engine_ && scenario.start_file() == nullptr) require_room();
  pending_.resize(held_.size());
  std::iota(pending_.begin(), pending_.end(), 0);
  arrange();
}

// Equal discs that are dropped at random jam at 54.7% of a plane, and spheres at 38.4% of a volume.
void Arrangement::require_room() const {
  const Space& space = scenario_.space();
  double share = static_cast<double>(held_.size()) * std::numbers::pi * (axes_ == 2 ? 1 : 4.0 / 3);
  for (std::size_t d = 0; d < axes_; ++d)
    share *= radius_ / (space.size[d] + (space.wraps(static_cast<int>(d)) ? 0 : 2 * radius_));
  const bool is_random = scenario_.config().word("agents.placement") == "uniform";
  if (!is_random || held_.size() < 100 || share <= (axes_ == 2 ? 0.58 : 0.42)) return;
  scenario_.config().refuse(
      "agents.radius",
      fmt::format("the agents would fill {:.0f}% of the box, and at random find no room; give them "
                  "more space, or set agents.placement = \"lattice\"",
                  100 * share));
}

void Arrangement::arrange() {
  if (engine_) apply_start(0);
  if (keeps_apart_) prepare_cells();
  std::erase_if(pending_,
                [&](std::size_t row) { return is_given(row) && try_to_settle(row).empty(); });
  std::vector<std::size_t> order = std::move(pending_);
  // The large would find no room among the small, so they go first.
  const std::size_t groups = radius_column_ ? 16 : 1;
  if (radius_column_)
    std::ranges::stable_sort(order, std::greater(),
                             [&](std::size_t row) { return radius_of(row); });
  for (std::size_t group = 0; group < groups; ++group) {
    pending_.assign(order.data() + order.size() * group / groups,
                    order.data() + order.size() * (group + 1) / groups);
    std::ranges::sort(pending_);
    settle_pending();
  }
}

void Arrangement::settle_pending() {
  // It gives up once the rest would take too many draws, at the rate at which they now succeed.
  const double affordable = 200.0 * static_cast<double>(held_.size()) + 2e5;
  double draws = 0;
  double settled = 0;
  for (std::uint64_t attempt = 0; !pending_.empty(); ++attempt) {
    for (std::size_t k = 0; attempt > 0 && k < pending_.size(); ++k) {
      float* const position = &drawn_.position[pending_[k] * axes_];
      scenario_.draw_position(held_.first + pending_[k], kFirstRedraw + attempt, position);
      std::copy_n(position, axes_, &state_.position[pending_[k] * axes_]);
    }
    if (engine_ && attempt > 0) apply_start(attempt);
    draws += static_cast<double>(needs_others_ ? held_.size() : pending_.size());
    std::string in_the_way;
    settled += static_cast<double>(std::erase_if(pending_, [&](std::size_t row) {
      const std::string found = try_to_settle(row);
      if (!found.empty()) in_the_way = found;
      return found.empty();
    }));
    if (draws < 20'000 || (needs_others_ && attempt % 16 != 15)) continue;
    if (static_cast<double>(pending_.size()) * draws > affordable * settled && !pending_.empty()) {
      const std::string cause =
          fmt::format("{} of the {} agents find no room, and keep starting {}", pending_.size(),
                      held_.size(), in_the_way);
      if (!keeps_apart_) throw InputError("start: " + cause);
      scenario_.config().refuse(
          "agents.radius", cause + "; give them more space, or set agents.placement = \"lattice\"");
    }
    draws = settled = 0;
  }
}

void Arrangement::apply_start(std::uint64_t attempt) {
  std::vector<AgentRecords> agents(scenario_.starting_rule().uses.species);
  for (std::size_t k = 0; k < (needs_others_ ? held_.size() : pending_.size()); ++k) {
    const std::size_t row = needs_others_ ? k : pending_[k];
    agents[agents.size() == 1 ? 0 : drawn_.species_of(held_.first + row)].append(drawn_, row,
                                                                                 held_.first + row);
  }
  engine_->clear(attempt);
  for (int s = 0; s < std::ssize(agents); ++s) engine_->add(s, std::exchange(agents[s], {}));
  try {
    engine_->advance(1);
  } catch (const NonFinite& error) {
    throw InputError(std::string("start: ") + NonFinite(error.fault(), 0,
                                                        scenario_.property_names(),
                                                        scenario_.starting_rule().checks)
                                                  .what());
  }
  const std::size_t properties = drawn_.properties.size();
  for (int s = 0; s < std::ssize(agents); ++s) {
    const AgentRecords started = engine_->select(s, {});
    for (std::size_t i = 0; i < started.size(); ++i) {
      const AgentRecord& agent = started.agents[i];
      const std::size_t row = agent.id - held_.first;
      if (attempt > 0 && needs_others_ && !std::ranges::binary_search(pending_, row)) continue;
      std::copy_n(agent.position, axes_, &state_.position[row * axes_]);
      std::copy_n(agent.velocity, axes_, &state_.velocity[row * axes_]);
      for (std::size_t k = 0; k < properties; ++k) {
        // Drawing the radius again would favour the small.
        if (attempt == 0 || k != radius_column_)
          state_.properties[k][row] = started.properties[i * properties + k];
      }
      if (is_given(row)) restore_given(row);
    }
  }
}

bool Arrangement::is_given(std::size_t row) const {
  return row * axes_ < given_.position.size() && !std::isnan(given_.position[row * axes_]);
}

void Arrangement::restore_given(std::size_t row) {
  std::copy_n(&drawn_.position[row * axes_], axes_, &state_.position[row * axes_]);
  if (!std::isnan(given_.velocity[row * axes_]))
    std::copy_n(&drawn_.velocity[row * axes_], axes_, &state_.velocity[row * axes_]);
  for (std::size_t k = 0; k < given_.properties.size() && k < drawn_.properties.size(); ++k) {
    if (row < given_.properties[k].size() && !std::isnan(given_.properties[k][row]))
      state_.properties[k][row] = drawn_.properties[k][row];
  }
}

float Arrangement::radius_of(std::size_t row) const {
  return radius_column_ ? std::max(state_.properties[*radius_column_][row], 0.0F) : radius_;
}

void Arrangement::prepare_cells() {
  double width = 1e-9;
  for (std::size_t row = 0; row < held_.size(); ++row)
    width = std::max(width, 2.001 * radius_of(row));
  for (int d = 0; d < 3; ++d) {
    const double period = scenario_.space().period(d);
    settled_.cells[d] = period > 0 ? static_cast<int>(std::clamp(period / width, 1.0, 1e9)) : 0;
    settled_.width[d] = period > 0 ? period / settled_.cells[d] : width;
  }
  settled_.latest.assign(2 * held_.size(), kNoAgent);
  settled_.earlier.resize(held_.size());
}

/// `aside` numbers the cells around, with 0 for its own.
std::size_t Arrangement::bucket_of(Point position, int aside) const {
  std::uint64_t hash = 0;
  for (int d = 0; d < 3; ++d, aside /= 3) {
    auto cell = static_cast<std::int64_t>(
                    std::clamp(std::floor(position[d] / settled_.width[d]), -1e18, 1e18)) +
                (aside + 1) % 3 - 1;
    if (const int cells = settled_.cells[d]; cells > 0) cell = (cell % cells + cells) % cells;
    hash = mixed(hash + static_cast<std::uint64_t>(cell));
  }
  return hash % settled_.latest.size();
}

std::string Arrangement::try_to_settle(std::size_t row) {
  const Point position = position_of(state_, row);
  if (!is_given(row)) {
    if (std::string in = scenario_.obstruction(&state_.position[row * axes_]); !in.empty())
      return in;
    if (keeps_apart_ && !scenario_.barriers_.empty() &&
        nearest_wall(scenario_.obstacles_.all(), position, {.within = radius_of(row)}).gap <
            radius_of(row))
      return "on an obstacle";
    for (int aside = 0; keeps_apart_ && aside < (axes_ == 2 ? 9 : 27); ++aside) {
      for (std::uint32_t other = settled_.latest[bucket_of(position, aside)]; other != kNoAgent;
           other = settled_.earlier[other]) {
        const double gap =
            norm(nearest_image(position_of(state_, other) - position, scenario_.space()));
        if (gap < static_cast<double>(radius_of(row)) + radius_of(other)) return "on another";
      }
    }
  }
  if (keeps_apart_)
    settled_.earlier[row] = std::exchange(settled_.latest[bucket_of(position, 0)], row);
  return "";
}

State Arrangement::take() {
  const Portion own = workers_.ranks.portion(scenario_.agents());
  if (own.size() == held_.size()) return std::move(state_);
  const auto cut = [&](std::vector<float>& column, std::size_t each) {
    column = std::vector(column.data() + own.first * each, column.data() + own.end * each);
  };
  cut(state_.position, axes_);
  cut(state_.velocity, axes_);
  for (std::vector<float>& column : state_.properties) cut(column, 1);
  return std::move(state_);
}

}  // namespace kelpie::detail
