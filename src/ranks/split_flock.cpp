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

void SplitFlock::load(const State& state) {
  const Portion portion = ranks_.portion(state.agents());
  const auto rows_from = [&](std::size_t first, std::size_t end, std::size_t stride) {
    std::vector<Traveller> agents;
    for (std::size_t row = first; row < std::min(end, portion.size()); row += stride) {
      Traveller& agent =
          agents.emplace_back(Traveller{{}, {}, static_cast<std::uint32_t>(portion.first + row)});
      std::copy_n(&state.position[row * state.dimensions], state.dimensions, agent.position);
      std::copy_n(&state.velocity[row * state.dimensions], state.dimensions, agent.velocity);
    }
    return agents;
  };
  part_->clear(state.step);
  slabs_.reset();
  rebalance(rows_from(0, portion.size(), portion.size() / 4096 + 1), portion.size());
  for (std::size_t first = 0, end = most_of(ranks_, portion.size()); first < end; first += kRound) {
    std::vector<Traveller> by_species[2];
    for (const Traveller& agent : rows_from(first, first + kRound, 1)) {
      by_species[agent.id < state.flock ? 0 : 1].push_back(agent);
    }
    for (int s = 0; s < 2; ++s) part_->add(s, route(s, by_species[s], true));
  }
  halo_in_place_ = true;
  agents_sent_ = steps_taken_ = 0;
}

void SplitFlock::rebalance(const std::vector<Traveller>& sample, std::size_t represented) {
  std::vector<Sample> samples;
  for (const Traveller& agent : sample) {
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
  for (int s = 0; s < 2; ++s) part_->own(s, slabs_->slab(ranks_.rank(), s));
}

std::vector<Traveller> SplitFlock::route(int species, const std::vector<Traveller>& agents,
                                         bool to_self_too) {
  std::vector<Traveller> outgoing;
  std::vector<std::size_t> counts(ranks_.size());
  for (int rank = 0; rank < ranks_.size(); ++rank) {
    if (rank == ranks_.rank() && !to_self_too) continue;
    for (const Traveller& agent : agents) {
      if (!slabs_->needs(rank, species, agent.position[slabs_->axis()])) continue;
      outgoing.push_back(agent);
      ++counts[rank];
    }
  }
  agents_sent_ += outgoing.size();
  return ranks_.exchange(std::move(outgoing), counts);
}

// After a step each rank holds just the agents it stepped. One exchange then serves for the halo,
// for migration and for moved slabs alike: every agent goes to each other rank that needs it.
void SplitFlock::take_step() {
  if (!halo_in_place_) {
    if (steps_taken_ % kStepsBetweenBalances == 0) {
      const auto stride = static_cast<std::uint32_t>(part_->slots(0) / 2048 + 1);
      const std::vector<Traveller> sample = part_->select(0, {.stride = stride});
      rebalance(sample, sample.size() * stride);
    }
    for (int s = 0; s < 2; ++s) {
      if (setup_.count[s] == 0) continue;
      part_->add(s, route(s, part_->select(s, slabs_->border(ranks_.rank(), s)), false));
    }
  }
  halo_in_place_ = false;
  std::uint64_t non_finite = kNoAgent;
  try {
    part_->advance(1);
  } catch (const NonFinite& error) {
    non_finite = error.agent();
  }
  ++steps_taken_;
  non_finite = ~most_of(ranks_, ~non_finite);
  if (non_finite != kNoAgent) throw NonFinite(non_finite, step());
}

void SplitFlock::advance(std::uint64_t steps) {
  for (; steps > 0; --steps) take_step();
}

std::function<void()> SplitFlock::start_read(State& into) {
  const std::size_t axes = setup_.space.dimensions;
  into = {setup_.space.dimensions,
          setup_.count[0],
          setup_.count[1],
          step(),
          std::move(into.position),
          std::move(into.velocity),
          {}};
  const Portion portion = ranks_.portion(into.agents());
  into.position.resize(portion.size() * axes);
  into.velocity.resize(portion.size() * axes);
  for (int s = 0; s < 2; ++s) {
    // Before the first step this includes the halo, whose copies merely write the same rows again.
    std::vector<Traveller> held = part_->select(s, {});
    for (std::size_t first = 0, end = most_of(ranks_, held.size()); first < end; first += kRound) {
      std::vector<Traveller> round(held.begin() + std::min(first, held.size()),
                                   held.begin() + std::min(first + kRound, held.size()));
      std::vector<std::size_t> counts(ranks_.size());
      auto next = round.begin();
      for (int rank = 0; rank < ranks_.size(); ++rank) {
        const std::size_t last_id = ranks_.portion(into.agents(), rank).end;
        const auto rest = std::partition(
            next, round.end(), [&](const Traveller& agent) { return agent.id < last_id; });
        counts[rank] = rest - std::exchange(next, rest);
      }
      for (const Traveller& agent : ranks_.exchange(std::move(round), counts)) {
        std::copy_n(agent.position, axes, &into.position[(agent.id - portion.first) * axes]);
        std::copy_n(agent.velocity, axes, &into.velocity[(agent.id - portion.first) * axes]);
      }
    }
  }
  return {};
}

SplitFlock::Traffic SplitFlock::traffic() {
  const std::vector<std::uint64_t> sent = ranks_.gather_all(std::vector{agents_sent_});
  const auto exchanges = static_cast<double>(std::max<std::uint64_t>(steps_taken_, 2) - 1);
  const auto stride = static_cast<std::uint32_t>(part_->slots(0) / 65536 + 1);
  const std::size_t held = part_->select(0, {.stride = stride}).size() * stride;
  return {static_cast<double>(std::reduce(sent.begin(), sent.end())) / exchanges,
          static_cast<double>(most_of(ranks_, held)) /
              std::max(1.0, static_cast<double>(setup_.count[0]))};
}

}  // namespace kelpie::detail
