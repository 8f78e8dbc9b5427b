#pragma once

#include <unordered_map>

#include "start/numbers.hpp"
#include "start/rows.hpp"
#include "start/tracks.hpp"

namespace kelpie::detail {

/// Takes the rows of one file after another into tracks, as they stand. Throws InputError.
class TrackRows {
 public:
  TrackRows(const TracksRequest& request, Tracks& tracks) : request_(request), tracks_(tracks) {}

  /// `table` is the request's, for this file. `animal` names the one animal of a table without ids.
  void read(StartRequest table, const std::string& animal);

  // Of the first file, which the others must agree with.
  std::string species_column;
  std::size_t axes = 0;
  bool has_velocities = false;
  bool has_frame_column = false;
  bool has_ids = false;
  bool by_the_clock = false;
  bool named_as_degrees = false;
  /// The lines of all files are numbered on from each other. Each is after this line.
  std::vector<std::pair<std::size_t, std::string>> files;
  std::vector<FileBox> boxes;  ///< A sighting's is by its `box`.
  std::size_t passed_over = 0;
  std::size_t gaps = 0;

 private:
  void check_columns();
  void compare_with_first();
  void describe() const;
  void take(const Rows::Row& row, NumberReader& numbers);
  double moment(const Rows::Row& row, int column, NumberReader& numbers);
  [[nodiscard]] std::string named(const std::vector<int>& some) const;

  const TracksRequest& request_;
  Tracks& tracks_;
  std::unordered_map<std::string, std::uint32_t> numbers_;
  std::size_t last_line_ = 0;
  // Of the file being read.
  StartRequest table_;
  std::string animal_;
  std::unique_ptr<Rows> rows_;
  std::vector<std::pair<int, std::string>> tests_;
};

}  // namespace kelpie::detail
