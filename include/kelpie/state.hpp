#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace kelpie {

/// Everything a run carries from one step to the next. Rows are in order of species, then id; row
/// i is agent i unless agents are born or die.
struct State {
  int dimensions = 3;
  std::size_t flock = 0;      ///< Agents of species 0, which come first.
  std::size_t outsiders = 0;  ///< Predators, dogs or tourists: the other species.
  std::uint64_t step = 0;
  std::vector<float> position;  ///< [agent][axis]
  std::vector<float> velocity;  ///< [agent][axis]
  std::vector<double> memory;   ///< Whatever else the model remembers; its layout is private.
  /// How the outsiders divide into species, if there are more than two in all.
  std::vector<std::size_t> by_species = {};
  std::vector<std::uint32_t> id = {};               ///< By row, if agents are born or die.
  std::vector<std::vector<float>> properties = {};  ///< [property][agent]
  std::vector<std::vector<float>> fields = {};      ///< [field][z][y][x]
  /// What agents gave to their delays, in a private layout. If it is empty, they begin anew.
  std::vector<std::uint32_t> history = {};

  [[nodiscard]] std::size_t agents() const { return flock + outsiders; }
  [[nodiscard]] std::size_t id_of(std::size_t row) const { return id.empty() ? row : id[row]; }
  [[nodiscard]] int species_of(std::size_t row) const {
    int species = row < flock ? 0 : 1;
    for (std::size_t end = flock, k = 0; k + 1 < by_species.size(); ++k)
      species += row >= (end += by_species[k]) ? 1 : 0;
    return species;
  }
  bool operator==(const State&) const = default;
};

}  // namespace kelpie
