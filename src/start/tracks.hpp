#pragma once

#include "start/source.hpp"

namespace kelpie::detail {

/// A whole table with a row for each animal and frame.
struct Tracks {
  struct Animal {
    std::string name;
    std::string kind;  ///< As the file has it.
    std::size_t species = 0;
  };
  struct Sighting {
    std::uint32_t animal;
    std::uint32_t box;
    std::size_t line;
    double frame;
    double time;
    std::array<double, 3> position;
    std::array<double, 3> velocity;
    std::size_t row;          ///< Of `properties` and `unwrapped`.
    std::uint64_t text_hash;  ///< Of the whole row, ignored columns too.
  };

  int dimensions = 2;
  Triple period = {};               ///< Of the box, where it wraps.
  std::vector<Animal> animals;      ///< In order of species, and then of name.
  std::vector<Sighting> sightings;  ///< In order of frame, and then of animal.
  std::size_t rows_taken = 0;
  std::vector<float> properties;  ///< [row][property]
  /// Whether the table shows how often each animal has crossed the box.
  bool is_unwrapped = false;
  std::vector<Triple> unwrapped;                    ///< By row. Empty unless known or asked for.
  std::optional<std::array<double, 2>> map_centre;  ///< Longitude and latitude, if it was in those.
  bool frames_are_numbered = false;
  Remarks remarks;
};

struct TracksRequest {
  StartRequest table;
  bool finds_dimensions = false;
  std::vector<std::string> where = {};  ///< Each COLUMN=VALUE.
  std::size_t velocity_frames = 1;
  std::vector<std::string> paths = {};  ///< Each in turn is the table's.
  std::optional<bool> in_degrees = {};
  std::optional<std::array<double, 2>> map_centre = {};
  bool takes_any_box = false;  ///< As open space, if a run could not hold it.
  bool unwraps = false;        ///< By the shortest moves, if the table does not show how.
};

/// Throws InputError.
Tracks read_tracks(TracksRequest request);

}  // namespace kelpie::detail
