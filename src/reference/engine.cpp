#include <map>
#include <numeric>

#include "kernels/common/step/population.hpp"
#include "kernels/cpu/team.hpp"
#include "reference/reference.hpp"

namespace kelpie::detail {
namespace {

struct Fate {
  bool dies = false;
  int child_species = -1;
  std::vector<Prediction> child;
};

void store(const Prediction& next, const Space& space, State& state, std::size_t row) {
  for (int d = 0; d < state.dimensions; ++d) {
    const double x = next.position.value[d];
    auto stored = static_cast<float>(space.wraps(d) ? std::remainder(x, space.size[d]) : x);
    if (space.wraps(d) && stored == space.size[d] / 2) stored = -stored;
    state.position[row * state.dimensions + d] = stored;
    state.velocity[row * state.dimensions + d] = static_cast<float>(next.velocity.value[d]);
  }
  for (std::size_t k = 0; k < next.properties.size(); ++k)
    state.properties[k][row] = static_cast<float>(next.properties[k]);
}

/// Into the columns past the model's properties.
void count_crossings(const State& before, const Prediction& next, const Space& space,
                     Crossings crossings, State& after, std::size_t row) {
  for (int d = 0; crossings.counted && d < space.dimensions; ++d) {
    if (!space.wraps(d)) continue;
    const std::size_t at = row * space.dimensions + d;
    const double near = crossings.of_jumps ? before.position[at] : next.position.value[d];
    after.properties[next.properties.size() + d][row] +=
        static_cast<float>(std::floor((near - after.position[at]) / space.size[d] + 0.5));
  }
}

/// Columns that count crossings are not among the `properties`.
void require_finite(const State& state, const std::vector<std::string>& properties) {
  Fault least = kNoFault;
  for (std::size_t row = 0; row < state.agents(); ++row) {
    const auto check = [&](double value, std::uint32_t in) {
      if (!std::isfinite(value)) least = std::min(least, fault_of(state.id_of(row), in));
    };
    check(norm(position_of(state, row)), kInPosition);
    check(norm(velocity_of(state, row)), kInVelocity);
    for (std::size_t k = 0; k < properties.size(); ++k)
      check(state.properties[k][row], kInProperty + k);
  }
  if (least != kNoFault) throw NonFinite(least, state.step, properties);
}

/// Removes the dead, and adds the newborn in the order of their parents' ids.
void change_population(State& state, const std::vector<Fate>& fates, const Space& space) {
  Ledger ledger(state.memory);
  std::vector<AgentRecords> living(counts_of(state).size());
  Counts deaths(living.size());
  std::map<std::uint32_t, const Fate*> parents;
  for (std::size_t row = 0; row < state.agents(); ++row) {
    if (fates[row].child_species >= 0) parents[state.id[row]] = &fates[row];
    if (fates[row].dies) ++deaths[state.species_of(row)];
    if (!fates[row].dies) living[state.species_of(row)].append(state, row, state.id[row]);
  }
  State child = {.dimensions = state.dimensions, .position = {}, .velocity = {}, .memory = {}};
  set_rows(child, 1, state.properties.size());
  for (const auto& [parent, fate] : parents) {
    store(fate->child.at(0), space, child, 0);
    living[fate->child_species].append(child, 0, static_cast<std::uint32_t>(ledger.next_id++));
    ++ledger.species[fate->child_species].births;
  }
  Counts counts;
  state.id.clear();
  for (const AgentRecords& species : living) {
    counts.push_back(species.size());
    set_rows(state, total_of(counts), state.properties.size());
    for (std::size_t i = 0; i < species.size(); ++i) {
      species.write(i, state, state.id.size());
      state.id.push_back(species.agents[i].id);
    }
  }
  set_counts(state, counts);
  ledger.record_deaths(deaths, state.step);
  state.memory = ledger.memory();
}

/// The history of `after` is still in the rows of `before`.
void carry_history(const State& before, State& after) {
  const std::size_t planes = after.history.size() / std::max<std::size_t>(before.agents(), 1);
  std::vector<std::uint32_t> moved(planes * after.agents());
  for (std::size_t from = 0; planes > 0 && from < before.agents(); ++from) {
    const std::optional<std::size_t> to = row_after(before, after, from);
    for (std::size_t k = 0; to && k < planes; ++k)
      moved[k * after.agents() + *to] = after.history[k * before.agents() + from];
  }
  after.history = std::move(moved);
}

class ReferenceEngine final : public Engine {
 public:
  ReferenceEngine(std::unique_ptr<Reference> reference, const Space& space, int threads,
                  Crossings crossings, std::vector<std::string> property_names)
      : reference_(std::move(reference)),
        space_(space),
        threads_(threads),
        crossings_(crossings),
        property_names_(std::move(property_names)) {}

  void load(const State& state) override {
    state_ = state;
    ending_ = Ending::none;
    reference_->phase = 0;
  }

  void advance(std::uint64_t steps) override {
    const std::uint64_t first = step();
    while (step() - first < steps && !finished()) advance_phase();
  }

  void advance_phase() override {
    State after = state_;
    ++after.step;
    reference_->prepare(state_, nullptr);
    std::vector<Ending> endings(after.agents() + 1);
    std::vector<Fate> fates(after.id.size());
#pragma omp parallel for num_threads(team_size(threads_, after.agents(), 50))
    for (std::size_t agent = 0; agent < after.agents(); ++agent) {
      CloseCalls calls;
      Prediction next = reference_->expect(state_, agent, calls);
      store(next, space_, after, agent);
      endings[agent] = next.ending;
      count_crossings(state_, next, space_, crossings_, after, agent);
      if (!fates.empty()) fates[agent] = {next.dies, next.child_species, std::move(next.child)};
    }
    require_finite(after, property_names_);
    reference_->update_fields(state_, after);
    reference_->remember(state_, after);
    if (!fates.empty()) {
      change_population(after, fates, space_);
      carry_history(state_, after);
    }
    if (const auto most = reference_->most_agents(); most && after.agents() > state_.agents()) {
      require_finite(after, property_names_);
      if (after.agents() > *most)
        throw StepFailure(over_the_limit(after.agents(), after.step, *most));
    }
    state_ = std::move(after);
    ending_ = std::max(ending_, std::ranges::max(endings));
    reference_->phase = (reference_->phase + 1) % reference_->phases;
    if (reference_->phase > 0) --state_.step;
  }

  std::function<void()> start_read(State& into) override {
    into = state_;
    return {};
  }

  [[nodiscard]] std::uint64_t step() const override { return state_.step; }
  [[nodiscard]] Ending ending() const override {
    return reference_->phase > 0 ? Ending::none : std::max(ending_, reference_->ending(state_));
  }

 private:
  std::unique_ptr<Reference> reference_;
  Space space_;
  int threads_;
  Crossings crossings_;
  std::vector<std::string> property_names_;
  State state_;
  Ending ending_ = Ending::none;
};

}  // namespace

std::optional<std::size_t> row_after(const State& before, const State& after, std::size_t agent) {
  if (before.id.empty()) return agent;
  const Counts counts = counts_of(after);
  const int species = before.species_of(agent);
  const auto first = after.id.begin() + std::reduce(counts.begin(), counts.begin() + species);
  const auto found = std::lower_bound(first, first + counts[species], before.id[agent]);
  if (found == first + counts[species] || *found != before.id[agent]) return std::nullopt;
  return found - after.id.begin();
}

std::unique_ptr<Engine> make_reference_engine(std::unique_ptr<Reference> reference,
                                              const Space& space, int threads, Crossings crossings,
                                              std::vector<std::string> property_names) {
  return std::make_unique<ReferenceEngine>(std::move(reference), space, threads, crossings,
                                           std::move(property_names));
}

}  // namespace kelpie::detail
