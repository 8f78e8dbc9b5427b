#pragma once

#include <string>
#include <vector>

namespace kelpie {

/// The one description of a config key. Parsing, `--set`, sweeps, stored configs and the
/// reference page all read it.
struct Key {
  enum class Kind {
    integer,
    number,
    word,      ///< One of `words`.
    per_axis,  ///< One number for all axes, or a list with one for each.
    table,     ///< A list of lists of numbers.
    file,      ///< A file name, relative to the config.
    seed,      ///< An unsigned 64-bit integer.
    names,     ///< A list of texts, such as the names of columns.
    /// A number, "uniform(low, high)" or "normal(mean, deviation)".
    distribution,
    word_per_axis,  ///< One of `words` for all axes, or a list with one for each.
    array,          ///< A list, or a list of equal lists, which may be read from a .npy file.
    table_or_npy,   ///< A table, or the name of a .npy file, which is not read into the config.
  };

  /// Squares and products of values up to this stay far inside the range of a float.
  static constexpr double kLargest = 1e9;
  /// The lower bound of a value that must be positive.
  static constexpr double kSmallest = 1e-9;

  std::string name;
  Kind kind = Kind::number;
  std::string fallback;  ///< The default, as it would follow `--set NAME=`.
  std::string help;
  double least = 0;
  double most = kLargest;
  std::vector<std::string> words = {};  ///< Words accepted, on any kind, such as "all".
  bool schedulable = true;  ///< Whether a key that holds one number may change during a run.
};

}  // namespace kelpie
