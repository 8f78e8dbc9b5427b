#include "kernels/common/step/flock_part.hpp"

#include <algorithm>

#include "kernels/common/search/voronoi_lists.hpp"
#include "kernels/common/step/claims.hpp"

namespace kelpie::detail {

SearchPlan plan_of(const FlockSetup& setup) {
  std::vector<SearchPlan::Loose> loose(setup.species());
  for (int s = 0; s < setup.species(); ++s) {
    loose[s] = {setup.count_of(s), setup.rule.farthest.empty() ? 0 : setup.rule.farthest[s]};
    for (const Phase& phase : setup.rule.phases)
      loose[s].has_tree |= ((phase.trees | phase.voronoi) >> s & 1U) != 0;
  }
  return {setup.space, setup.rule.reach, loose};
}

double bytes_of_parts(const FlockSetup& setup, double tree_bytes) {
  const Uses& uses = setup.rule.uses;
  const double each =
      (uses.claims >= 0 ? Claims::kBytesPerAgent : 0) +
      (uses.voronoi ? VoronoiLists::kBytesPerAgent : 0) +
      (uses.voronoi || uses.chosen > 0 ? tree_bytes : 0) +
      (uses.births ? 6 : 4) * static_cast<double>(History::planes_for(setup.rule.lags));
  return each * static_cast<double>(total_of(setup.count));
}

void AgentRecords::append(const AgentRecords& from, std::size_t index) {
  agents.push_back(from.agents[index]);
  if (from.properties.empty()) return;
  const std::size_t each = from.properties.size() / from.size();
  const float* first = from.properties.data() + index * each;
  properties.insert(properties.end(), first, first + each);
}

void AgentRecords::append(const State& from, std::size_t row, std::uint32_t id) {
  AgentRecord& agent = agents.emplace_back(AgentRecord{{}, {}, id});
  std::copy_n(&from.position[row * from.dimensions], from.dimensions, agent.position);
  std::copy_n(&from.velocity[row * from.dimensions], from.dimensions, agent.velocity);
  for (const std::vector<float>& column : from.properties) properties.push_back(column[row]);
}

void AgentRecords::write(std::size_t index, State& to, std::size_t row) const {
  std::copy_n(agents[index].position, to.dimensions, &to.position[row * to.dimensions]);
  std::copy_n(agents[index].velocity, to.dimensions, &to.velocity[row * to.dimensions]);
  for (std::size_t k = 0; k < to.properties.size(); ++k)
    to.properties[k][row] = properties[index * to.properties.size() + k];
}

void AgentRecords::widen(int more) {
  if (more == 0 || agents.empty()) return;
  const std::size_t each = properties.size() / size();
  std::vector<float> wider(size() * (each + more));
  for (std::size_t i = 0; i < size(); ++i)
    std::copy_n(properties.data() + i * each, each, &wider[i * (each + more)]);
  properties = std::move(wider);
}

void Changes::add_birth(const AgentRecord& child, const float* properties, int count,
                        std::uint32_t species) {
  born.agents.push_back(child);
  born.properties.insert(born.properties.end(), properties, properties + count);
  species_born.push_back(species);
}

}  // namespace kelpie::detail
