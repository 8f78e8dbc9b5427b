#pragma once

#include <optional>
#include <set>

#include "base/counts.hpp"
#include "base/space.hpp"
#include "config/value.hpp"
#include "kelpie/config.hpp"

namespace kelpie::detail {

/// Those under `observe`.
std::vector<Key> observe_keys();
/// Those, and the others of every model that a user's model may have the names of.
const std::vector<Key>& recording_keys();
bool is_recording(const Settings& settings, const std::string& key);
/// With any that the model has taken at their defaults.
Config recording_config(const Config& config);

/// In the order in which they are reported.
enum class Quantity {
  nearest_distance,
  neighbours,
  clusters,
  largest_cluster,
  local_density,
  local_polarisation,
  pair_distribution,
  velocity_correlation,
  correlation_length,
  mean_squared_displacement,
  cohesion,
  elongation,
};
std::string name_of(Quantity quantity);

/// What there is to measure.
struct Subject {
  Space space;
  Counts counts;
  Names species;  ///< From "flock" on.
  Names properties;
  std::uint64_t steps = 0;
  Names own_measures = {};  ///< Of a model in Python.
};

/// What a config's `observe` keys ask for.
struct MeasurePlan {
  /// Throws InputError for what makes no sense.
  MeasurePlan(const Config& given, Subject measured);

  [[nodiscard]] bool asks(std::initializer_list<Quantity> any) const;
  /// Whether there is anything to measure besides the model's observables.
  [[nodiscard]] bool has_more() const;
  [[nodiscard]] bool needs_radius() const;
  [[nodiscard]] bool needs_pairs() const;
  [[nodiscard]] bool needs_neighbours() const {
    return needs_radius() || needs_pairs() || asks({Quantity::nearest_distance});
  }
  /// What its measures' names start with.
  [[nodiscard]] std::string prefix_of(std::size_t one) const {
    return one == 0 ? "" : subject.species[one] + "_";
  }
  /// Of the box, and of a ball or disc.
  [[nodiscard]] double volume() const;
  [[nodiscard]] double volume_within(double distance) const;

  Subject subject;
  std::set<Quantity> quantities;
  std::set<std::size_t> properties;
  std::set<std::size_t> species;
  std::uint64_t every = 0;  ///< 0 if there is no series.
  std::optional<std::uint64_t> after;
  float radius = 0;
  float range = 0;
  int bins = 0;

 private:
  void choose_measures(const Config& config);
  void choose_species(const Config& config);
  void choose_distances(const Config& config);
};

/// A name as people type it, in lower case and with _ for a space or a hyphen.
std::string plain_name(std::string_view typed);
/// Refuses a name in a key's list, and says which there are.
[[noreturn]] void refuse_name(const Config& config, std::string_view key, const std::string& name,
                              const Names& known);

}  // namespace kelpie::detail
