#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace kelpie {

namespace detail {
struct Settings;
}

/// A model and a value for each of its keys. Every member that takes text throws InputError,
/// naming the place and the key, if the text is at fault.
class Config {
 public:
  /// Reads a TOML file or a preset, then applies overrides of the form `KEY=VALUE`.
  static Config load(const std::string& file_or_preset,
                     const std::vector<std::string>& overrides = {});
  /// The same, from TOML text.
  static Config parse(std::string_view toml, const std::vector<std::string>& overrides = {});

  /// Sets one key from TOML text. Words and file names need no quotes.
  Config& set(std::string_view key, std::string_view value);

  [[nodiscard]] std::int64_t integer(std::string_view key) const;
  [[nodiscard]] double number(std::string_view key) const;
  /// The word or file name a key holds, or "" if it holds a number.
  [[nodiscard]] std::string word(std::string_view key) const;
  /// One number for each axis of the space.
  [[nodiscard]] std::vector<double> per_axis(std::string_view key) const;

  /// Every key with its value: enough to repeat a run.
  [[nodiscard]] std::string to_toml() const;

  /// Throws an InputError that says where `key` was set and gives `cause`.
  [[noreturn]] void refuse(std::string_view key, std::string_view cause) const;

  explicit Config(detail::Settings settings);
  [[nodiscard]] const detail::Settings& settings() const { return *settings_; }

 private:
  std::shared_ptr<const detail::Settings> settings_;
};

}  // namespace kelpie
