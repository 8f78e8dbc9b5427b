#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace kelpie::detail {

/// All that a config says about how to read its starting file.
struct StartRequest {
  std::string path;
  int dimensions = 3;
  std::vector<std::string> columns = {};
  /// Counted as in Python. Without one, the last is taken of a file that clearly has frames.
  std::optional<std::int64_t> frame = {};
  bool all_rows = false;  ///< Whether each row is an agent, whatever looks like a frame.
  std::vector<std::string> outsider_names = {};
  std::string heading = "auto";
  std::string decimal_mark = "auto";
  std::size_t room_for_outsiders = 0;
  /// If the model names its species after the flock: each with the room for it.
  std::vector<std::pair<std::string, std::size_t>> species = {};
  std::vector<std::string> properties = {};
  std::array<double, 3> period = {};  ///< 0 in a box that does not wrap.
  bool wants_paths = false;
  std::string id_column = {};
  std::vector<std::string> time_columns = {};  ///< One, or a date and a clock.
  std::string time_unit = "auto";
  bool projects_degrees = false;
  std::string shown_as = {};  ///< In messages, if not as its path.

  [[nodiscard]] const std::string& name() const { return shown_as.empty() ? path : shown_as; }

  bool operator==(const StartRequest&) const = default;
};

}  // namespace kelpie::detail
