#include "models/traced/reference.hpp"

#include <fmt/format.h>

#include <numeric>

#include "kernels/common/step/history.hpp"

namespace kelpie::detail {
namespace {

class TracedReference final : public Reference {
 public:
  explicit TracedReference(TracedFacts facts) : facts_(std::move(facts)) {
    phases = facts_.rule.uses.phases;
  }

  void narrow_to(const std::vector<std::size_t>& agents) override { wanted_ = agents; }

  void prepare(const State& before, const State* /*observed*/) override {
    // Fields, claims and the newborn depend on every agent.
    if (wanted_ && before.fields.empty() && !facts_.most_agents && facts_.rule.uses.claims < 0) {
      rows_ = std::move(*wanted_);
      std::ranges::sort(rows_);
    } else {
      rows_.resize(before.agents());
      std::iota(rows_.begin(), rows_.end(), 0);
    }
    wanted_.reset();
    step_ = facts_.program->evaluate(facts_.values, facts_.seed, phase, before, facts_.walls,
                                     facts_.obstacles ? &*facts_.obstacles : nullptr, rows_);
  }

  [[nodiscard]] Prediction predict(const State& before, std::size_t agent,
                                   CloseCalls& /*calls*/) const override {
    const std::size_t numbers = 2 * std::size_t{1} * before.dimensions + facts_.properties;
    const std::size_t own =
        2 * (numbers + 2) * (std::ranges::lower_bound(rows_, agent) - rows_.begin());
    const std::size_t child = own + numbers + 1;
    Prediction next = agent_at(own, before);
    next.dies = step_.agents[own + numbers] != 0;
    next.death_in_doubt = step_.agent_errors[own + numbers] != 0;
    next.child_species = static_cast<int>(step_.agents[child + numbers]);
    next.birth_in_doubt = step_.agent_errors[child + numbers] != 0;
    if (next.child_species >= 0 || next.birth_in_doubt) next.child = {agent_at(child, before)};
    const std::size_t ending = child + numbers + 1;
    if (step_.agents[ending] != 0)
      next.ending = step_.agents[ending + 1] != 0 ? Ending::failure : Ending::success;
    next.ending_in_doubt = step_.agent_errors[ending] + step_.agent_errors[ending + 1] != 0;
    return next;
  }

  void update_fields(const State& /*before*/, State& after) const override {
    auto level = step_.fields.begin();
    for (std::vector<float>& field : after.fields) {
      for (float& cell : field) cell = static_cast<float>(*level++);
    }
  }

  void remember(const State& before, State& after) const override {
    after.history.resize(History::planes_for(facts_.rule.lags) * before.agents());
    for (auto word = step_.remembered.begin(); word != step_.remembered.end(); word += 3)
      after.history[static_cast<std::size_t>(word[0])] =
          Delays::word_of(static_cast<float>(word[1]));
  }

  [[nodiscard]] std::string history_mismatch(const State& before,
                                             const State& after) const override {
    for (auto word = step_.remembered.begin(); word != step_.remembered.end(); word += 3) {
      const auto index = static_cast<std::size_t>(word[0]);
      const std::optional<std::size_t> row = row_after(before, after, index % before.agents());
      if (!row) continue;
      const double kept =
          from_bits(~after.history[index / before.agents() * after.agents() + *row]);
      if (kept == word[1] || std::abs(kept - word[1]) <= word[2] || std::isinf(word[2]) ||
          (std::isnan(kept) && std::isnan(word[1])))
        continue;
      return fmt::format("agent {} in step {} kept {:.9g} for a delay; the reference has {:.9g}",
                         after.id_of(*row), after.step, kept, word[1]);
    }
    return "";
  }

  [[nodiscard]] double field_error(std::size_t field, std::size_t cell) const override {
    return step_.field_errors[field * facts_.walls.size() + cell];
  }
  [[nodiscard]] std::optional<std::size_t> most_agents() const override {
    return facts_.most_agents;
  }
  [[nodiscard]] std::size_t cost_of_a_pair() const override { return 40; }

 private:
  [[nodiscard]] Prediction agent_at(std::size_t at, const State& shape) const {
    Prediction agent;
    for (Bounded* vector : {&agent.position, &agent.velocity}) {
      for (int d = 0; d < shape.dimensions; ++d, ++at) {
        vector->value[d] = step_.agents[at];
        vector->error = std::hypot(vector->error, step_.agent_errors[at]);
      }
    }
    for (std::size_t k = 0; k < facts_.properties; ++k, ++at) {
      agent.properties.push_back(step_.agents[at]);
      agent.property_errors.push_back(step_.agent_errors[at]);
    }
    return agent;
  }

  TracedFacts facts_;
  std::optional<std::vector<std::size_t>> wanted_;
  std::vector<std::size_t> rows_;
  Program::Step step_;
};

}  // namespace

std::unique_ptr<Reference> traced_reference(TracedFacts facts) {
  return std::make_unique<TracedReference>(std::move(facts));
}

}  // namespace kelpie::detail
