#pragma once

#include <algorithm>
#include <span>

#include "start/source.hpp"

namespace kelpie::detail {

/// Which column of a table holds what.
struct TableColumns {
  static constexpr int kAbsent = -1;

  std::vector<int> position;
  std::vector<int> velocity;  ///< None, or one for each axis.
  int frame = kAbsent;
  int time = kAbsent;
  int date = kAbsent;  ///< Beside the time.
  int id = kAbsent;
  int species = kAbsent;
  int heading = kAbsent;
  int speed = kAbsent;
  std::vector<int> properties;  ///< As requested, or none.
  /// The position without wrapping, or else the count of boxes to add to it. Either may be empty.
  std::vector<int> unwrapped;
  std::vector<int> images;
  bool in_degrees = false;  ///< Whether the position is named as a longitude and a latitude.

  [[nodiscard]] std::vector<int> all_used() const;
  [[nodiscard]] bool is_unwrapped() const { return !unwrapped.empty() || !images.empty(); }
  /// `number` reads a column of the row that `wrapped` is from.
  template <class Number>
  [[nodiscard]] Triple unwrap(Triple wrapped, const FileBox& box, Number number) const {
    Triple counts = {};
    for (std::size_t d = 0; d < images.size(); ++d) counts[d] = number(images[d]);
    const Triple shift = box.along_edges(counts);
    for (std::size_t d = 0; d < 3; ++d) {
      wrapped[d] = d < unwrapped.size() ? number(unwrapped[d]) : wrapped[d] + shift[d];
    }
    return wrapped;
  }
};

/// One axis of a vector: "head.y" is axis 1 of "head".
struct Component {
  std::string vector;
  int axis;
};
std::optional<Component> component_named(std::string_view heading);
/// Whether one of them is a usual name for ids, and for frames or times.
bool names_ids(const std::vector<std::string>& headings);
bool names_frames(const std::vector<std::string>& headings);

/// How surely a row is the header.
enum class Naming { none, degrees, unusual, usual };
Naming naming_of(std::span<const std::string_view> row, const StartRequest& request);

/// Throws InputError, naming `line`, unless the headings settle where the positions are.
TableColumns columns_named(const std::vector<std::string>& headings, const StartRequest& request,
                           std::size_t line);
/// The same for columns that have only numbers, counted from 0.
TableColumns columns_in_order(std::size_t width, const StartRequest& request, std::size_t line);

/// In lower case: "cm" of "x (cm)", "x [cm]" or "x_cm". Empty if there is none.
std::string unit_of(std::string_view heading);
/// A heading's letters and digits, in lower case and without its unit.
std::string bare_name(std::string_view heading);

template <class Words>
bool is_among(std::string_view word, const Words& words) {
  return std::find(std::begin(words), std::end(words), word) != std::end(words);
}

}  // namespace kelpie::detail
