#pragma once

#include "kelpie/key.hpp"
#include "models/common/flock_scenario.hpp"
#include "models/common/look.hpp"
#include "models/common/terrain.hpp"

namespace kelpie::detail {

std::vector<Key> terrain_keys();
Look look_of_terrain(const Config& config);

/// A flock among obstacles or above a ground. No agent starts inside either.
class TerrainScenario : public FlockScenario {
 public:
  [[nodiscard]] Config trial() const override;

 protected:
  TerrainScenario(const Config& config, std::size_t outsiders);

  [[nodiscard]] const models::Terrain& terrain() const { return terrain_; }

 private:
  [[nodiscard]] std::string obstruction(const float* position) const override;

  models::Terrain terrain_;
};

/// Copies a key that has one number per axis.
void copy_per_axis(const Config& config, std::string_view key, float (&to)[3]);

}  // namespace kelpie::detail
