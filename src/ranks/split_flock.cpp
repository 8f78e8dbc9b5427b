#include "ranks/split_flock.hpp"

#include <numeric>
#include <utility>

namespace kelpie::detail {
namespace {

constexpr std::uint64_t kStepsBetweenBalances = 10;
/// Agents are moved by id in rounds of this many, which bounds the buffers.
constexpr std::size_t kRound = 1U << 18U;

struct Sample {
  float position[3];
  double weight;
};

std::vector<float> quantiles(std::vector<Sample> samples, int axis, int parts) {
  std::sort(samples.begin(), samples.end(),
            [&](const Sample& a, const Sample& b) { return a.position[axis] < b.position[axis]; });
  double total = 0;
  for (const Sample& sample : samples) total += sample.weight;
  std::vector<float> cuts;
  double below = 0;
  for (const Sample& sample : samples) {
    below += sample.weight;
    while (std::ssize(cuts) + 1 < parts &&
           below * parts >= total * static_cast<double>(cuts.size() + 1)) {
      cuts.push_back(sample.position[axis]);
    }
  }
  cuts.resize(parts - 1, cuts.empty() ? 0 : cuts.back());
  return cuts;
}

std::size_t most_of(const Ranks& ranks, std::size_t mine) {
  const std::vector<std::size_t> all = ranks.gather_all(std::vector{mine});
  return *std::max_element(all.begin(), all.end());
}

}  // namespace

SplitFlock::SplitFlock(FlockSetup setup, std::unique_ptr<FlockEngine> part, const Ranks& ranks)
    : EngineWrapper(std::move(part)), setup_(std::move(setup)), ranks_(ranks) {
  inner_->share_sums([&ranks](std::span<Wide> limbs) {
    const std::vector<Wide> all = ranks.gather_all(std::vector(limbs.begin(), limbs.end()));
    std::fill(limbs.begin(), limbs.end(), 0);
    for (std::size_t i = 0; i < all.size(); ++i) limbs[i % limbs.size()] += all[i];
  });
}

std::string SplitFlock::what_stays_whole(const FlockSetup& setup) {
  if (setup.population_changes()) return "a run in which agents are born, die or are caught";
  if (setup.rule.uses.fields > 0) return "a model with fields";
  if (setup.rule.uses.phases > 1 || setup.rule.uses.claims >= 0)
    return "a step with phases or claims";
  if (!setup.rule.lags.empty()) return "a model with delays";
  if (setup.rule.uses.voronoi) return "a flock with Voronoi neighbours";
  if (!setup.rule.farthest.empty()) return "a flock whose reach differs by agent";
  if (setup.rule.phases[0].trees != 0) return "a flock whose nearest may lie beyond its view";
  if (setup.rule.uses.bests > 0) return "a flock with an unlimited view";
  for (const std::vector<float>& reaches : setup.rule.reach) {
    if (std::ranges::count(reaches, kInfinity) > 0) return "a flock with an unlimited view";
  }
  for (const Nearest& wanted : setup.rule.nearest) {
    if (wanted.reach > 0) return "a flock whose nearest may lie beyond its view";
  }
  return "";
}

void SplitFlock::load(const State& state) {
  const Portion portion = ranks_.portion(state.agents());
  inner_->clear(state.step);
  slabs_.reset();
  ending_ = Ending::none;
  AgentRecords sample;
  for (std::size_t row = 0; row < portion.size(); row += portion.size() / 4096 + 1)
    sample.append(state, row, 0);
  rebalance(sample.agents, portion.size());
  for (std::size_t first = 0, end = most_of(ranks_, portion.size()); first < end; first += kRound) {
    std::vector<AgentRecords> by_species(setup_.species());
    for (std::size_t row = first; row < std::min(first + kRound, portion.size()); ++row) {
      const std::size_t id = portion.first + row;
      by_species[std::min(state.species_of(id), setup_.species() - 1)].append(
          state, row, static_cast<std::uint32_t>(id));
    }
    for (int s = 0; s < setup_.species(); ++s) inner_->add(s, route(s, by_species[s], true));
  }
  halo_in_place_ = true;
  agents_sent_ = steps_taken_ = 0;
}

void SplitFlock::rebalance(const std::vector<AgentRecord>& sample, std::size_t represented) {
  std::vector<Sample> samples;
  for (const AgentRecord& agent : sample) {
    samples.push_back({{agent.position[0], agent.position[1], agent.position[2]},
                       static_cast<double>(represented) / static_cast<double>(sample.size())});
  }
  samples = ranks_.gather_all(std::move(samples));
  int axis = setup_.space.dimensions - 1;
  if (slabs_) {
    axis = slabs_->axis();
  } else if (axis == 2) {
    // Cutting across the flock's longer side makes the smaller halo.
    const auto extent = [&](int d) {
      const std::vector<float> deciles = quantiles(samples, d, 10);
      return deciles.back() - deciles.front();
    };
    if (extent(1) > 1.2F * extent(2)) axis = 1;
  }
  slabs_.emplace(setup_, axis, quantiles(std::move(samples), axis, ranks_.size()));
  for (int s = 0; s < setup_.species(); ++s) inner_->own(s, slabs_->slab(ranks_.rank(), s));
}

AgentRecords SplitFlock::exchange(AgentRecords agents, std::vector<std::size_t> counts) const {
  agents.agents = ranks_.exchange(std::move(agents.agents), counts);
  for (std::size_t& count : counts) count *= setup_.properties();
  if (setup_.properties() > 0)
    agents.properties = ranks_.exchange(std::move(agents.properties), counts);
  return agents;
}

AgentRecords SplitFlock::route(int species, const AgentRecords& agents, bool to_self_too) {
  AgentRecords outgoing;
  std::vector<std::size_t> counts(ranks_.size());
  for (int rank = 0; rank < ranks_.size(); ++rank) {
    if (rank == ranks_.rank() && !to_self_too) continue;
    for (std::size_t i = 0; i < agents.size(); ++i) {
      if (!slabs_->needs(rank, species, agents.agents[i].position[slabs_->axis()])) continue;
      outgoing.append(agents, i);
      ++counts[rank];
    }
  }
  agents_sent_ += outgoing.size();
  return exchange(std::move(outgoing), counts);
}

// After a step each rank holds just the agents it stepped. One exchange then serves for the halo,
// for migration and for moved slabs alike: every agent goes to each other rank that needs it.
void SplitFlock::take_step() {
  if (!halo_in_place_) {
    if (steps_taken_ % kStepsBetweenBalances == 0) {
      const int largest =
          setup_.species() == 1
              ? 0
              : static_cast<int>(std::ranges::max_element(setup_.count) - setup_.count.begin());
      const auto stride = static_cast<std::uint32_t>(inner_->slots(largest) / 2048 + 1);
      const std::vector<AgentRecord> sample = inner_->select(largest, {.stride = stride}).agents;
      rebalance(sample, sample.size() * stride);
    }
    for (int s = 0; s < setup_.species(); ++s) {
      if (setup_.count_of(s) == 0) continue;
      inner_->add(s, route(s, inner_->select(s, slabs_->border(ranks_.rank(), s)), false));
    }
  }
  halo_in_place_ = false;
  std::uint64_t fault = kNoFault;
  try {
    inner_->advance(1);
  } catch (const NonFinite& error) {
    fault = error.fault();
  }
  ++steps_taken_;
  fault = ~most_of(ranks_, ~fault);
  if (fault != kNoFault) throw NonFinite(fault, step(), setup_.property_names, setup_.rule.checks);
  if (setup_.rule.uses.finishes)
    ending_ = static_cast<Ending>(most_of(ranks_, static_cast<std::size_t>(inner_->ending())));
}

void SplitFlock::advance(std::uint64_t steps) {
  for (; steps > 0 && !finished(); --steps) take_step();
}

std::function<void()> SplitFlock::start_read(State& into) {
  into.dimensions = setup_.space.dimensions;
  into.step = step();
  set_counts(into, setup_.count);
  const Portion portion = ranks_.portion(into.agents());
  set_rows(into, portion.size(), setup_.properties());
  for (int s = 0; s < setup_.species(); ++s) {
    // Before the first step this includes the halo, whose copies merely write the same rows again.
    const AgentRecords held = inner_->select(s, {});
    for (std::size_t first = 0, end = most_of(ranks_, held.size()); first < end; first += kRound) {
      std::vector<std::size_t> round(std::min(kRound, held.size() - std::min(first, held.size())));
      std::iota(round.begin(), round.end(), first);
      std::vector<std::size_t> counts(ranks_.size());
      auto next = round.begin();
      for (int rank = 0; rank < ranks_.size(); ++rank) {
        const std::size_t last_id = ranks_.portion(into.agents(), rank).end;
        const auto rest = std::partition(
            next, round.end(), [&](std::size_t i) { return held.agents[i].id < last_id; });
        counts[rank] = rest - std::exchange(next, rest);
      }
      AgentRecords outgoing;
      for (const std::size_t i : round) outgoing.append(held, i);
      const AgentRecords arrived = exchange(std::move(outgoing), counts);
      for (std::size_t i = 0; i < arrived.size(); ++i)
        arrived.write(i, into, arrived.agents[i].id - portion.first);
    }
  }
  return {};
}

SplitFlock::Traffic SplitFlock::traffic() {
  const std::vector<std::uint64_t> sent = ranks_.gather_all(std::vector{agents_sent_});
  const auto exchanges = static_cast<double>(std::max<std::uint64_t>(steps_taken_, 2) - 1);
  const auto stride = static_cast<std::uint32_t>(inner_->slots(0) / 65536 + 1);
  const std::size_t held = inner_->select(0, {.stride = stride}).size() * stride;
  return {static_cast<double>(std::reduce(sent.begin(), sent.end())) / exchanges,
          static_cast<double>(most_of(ranks_, held)) /
              std::max(1.0, static_cast<double>(setup_.count_of(0)))};
}

}  // namespace kelpie::detail
