#pragma once

#include "models/traced/program.hpp"
#include "reference/obstacles.hpp"

namespace kelpie::detail {

struct TracedFacts {
  std::shared_ptr<const Program> program;
  Program::Values values;
  std::uint64_t seed;
  std::vector<std::uint8_t> walls;
  std::optional<std::size_t> most_agents;
  std::size_t properties;
  std::optional<ReferenceObstacles> obstacles;
  CompiledRule rule;
};

/// Has the program evaluate its own graph in NumPy.
std::unique_ptr<Reference> traced_reference(TracedFacts facts);

}  // namespace kelpie::detail
