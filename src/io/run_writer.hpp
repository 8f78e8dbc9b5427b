#pragma once

#include <algorithm>
#include <optional>
#include <span>

#include "base/counts.hpp"
#include "base/findings.hpp"
#include "base/space.hpp"
#include "io/ragged_series.hpp"
#include "io/series.hpp"

namespace kelpie::detail {

/// All that a run file holds besides its frames.
struct RunLayout {
  std::string config;
  Space space;
  Counts counts;  ///< At the start.
  std::vector<std::string> observables;
  std::uint64_t expected_frames = 0;
  int compression = 0;
  bool population_changes = false;
  std::vector<std::string> properties = {};
  std::vector<std::string> fields = {};
  h5::Shape field_cells = {};            ///< Along z if there is one, y and x.
  std::vector<std::uint8_t> walls = {};  ///< Empty for none.
  bool velocities = true;
  bool images = false;
  bool sampled = false;
  std::vector<std::uint32_t> ids = {};  ///< Of a sample whose agents do not change.
  bool needs_version_3 = false;
  std::optional<std::size_t> usual_agents = {};  ///< In a frame, if known.
  bool has_delays = false;

  [[nodiscard]] int format_version() const {
    if (has_delays) return 5;
    if (std::ranges::count(properties, "force") > 0) return 4;
    if (needs_version_3 || !velocities || images || sampled) return 3;
    return population_changes || counts.size() > 2 || properties.size() + fields.size() > 0 ? 2 : 1;
  }
};

/// Streams frames to an H5MD 1.1 file. Throws h5::Failure.
class RunWriter {
 public:
  RunWriter(const std::filesystem::path& path, RunLayout layout);

  /// A frame is this call, and then all of each column in order: in any pieces, unless the
  /// population changes. The columns are the positions, and any velocities, images and properties.
  void begin_frame(const State& state, double time, const std::vector<Measure>& observables);
  void add_to_column(std::size_t column, std::span<const float> numbers);
  /// Appends frames of another file of the same run.
  void copy_frames(hid_t from, std::size_t first, std::size_t count);

  [[nodiscard]] hid_t file() const { return file_; }
  void close();

 private:
  void add_element(const std::string& path, hid_t type, const h5::Shape& row);
  void add_column(const std::string& name, bool integers, hsize_t axes);
  void link_moments(const std::string& path);
  void write_species();
  void write_who_is_there(const State& state);

  RunLayout layout_;
  h5::Handle file_;
  std::vector<h5::Series> series_;
  std::vector<std::string> paths_;                 ///< Of each series.
  std::vector<std::pair<bool, hsize_t>> columns_;  ///< Whether it holds integers, and its axes.
  std::size_t first_column_ = 0;                   ///< Among those, unless the population changes.
  std::vector<std::pair<std::string, h5::RaggedSeries>> ragged_;
};

}  // namespace kelpie::detail
