#include "config/arrays.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "base/checksum.hpp"
#include "base/npy_file.hpp"
#include "base/text.hpp"
#include "kelpie/error.hpp"

namespace kelpie::detail {
namespace {

constexpr std::size_t kHashLength = 17;

std::string hash_text(const std::vector<double>& numbers) {
  return fmt::format("#{:016x}", checksum_of(numbers, 0));
}

}  // namespace

Value value_from_npy(const Key& key, const std::string& name, const std::filesystem::path& folder) {
  const std::string path = std::filesystem::absolute(folder / name).string();
  // A stored config must open without its file.
  const bool has_hash = name.size() > kHashLength && name[name.size() - kHashLength] == '#' &&
                        name.find('.', name.size() - kHashLength) == std::string::npos;
  if (key.kind == Key::Kind::table_or_npy && has_hash) return path;
  if (!lower_case(name).ends_with(".npy")) return checked(key, name);
  NpyFile file(path);
  if (key.kind == Key::Kind::table_or_npy) return path + hash_text(file.read_all());

  const std::vector<std::size_t>& shape = file.shape();
  if (shape.empty() || shape.size() > 2 || file.size() > kMostInAnArray) {
    throw InputError(
        fmt::format("{}: its shape is ({}); a table has 1 or 2 axes, and at most {} numbers", path,
                    fmt::join(shape, ", "), kMostInAnArray));
  }
  const std::vector<double> numbers = file.read_all();
  if (shape.size() == 1) return checked(key, numbers);
  Table rows;
  for (auto row = numbers.begin(); row != numbers.end(); row += std::ssize(rows.back()))
    rows.emplace_back(row, row + static_cast<std::ptrdiff_t>(shape[1]));
  return checked(key, rows);
}

std::string content_of(const Key& key, const Value& value) {
  const auto* file = std::get_if<std::string>(&value);
  if (key.kind != Key::Kind::table_or_npy || file == nullptr) return to_toml(key, value);
  return "the array " + file->substr(file->size() - kHashLength);
}

std::vector<double> numbers_in_npy(const std::string& value,
                                   const std::vector<std::size_t>& shape) {
  const std::string path = value.substr(0, value.size() - kHashLength);
  NpyFile file(path);
  if (file.shape() != shape) {
    throw InputError(
        fmt::format("{}: its shape is ({}), and the grid's ({}), with x last; set fields.cells, "
                    "which has x first, to match",
                    path, fmt::join(file.shape(), ", "), fmt::join(shape, ", ")));
  }
  std::vector<double> numbers = file.read_all();
  if (!value.ends_with(hash_text(numbers)))
    throw InputError(path +
                     ": it has changed since this config was made; to use it anyway, cut the # and "
                     "all after it");
  return numbers;
}

}  // namespace kelpie::detail
