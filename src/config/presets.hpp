#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace kelpie::detail {

/// A file of configs/, built into the binary.
struct Preset {
  std::string_view name;
  std::string_view text;

  /// The comment on its first line.
  [[nodiscard]] std::string_view summary() const { return text.substr(2, text.find('\n') - 2); }
};

const std::vector<Preset>& all_presets();

/// Throws an InputError that starts with `otherwise` if there is none of that name.
const Preset& preset_named(const std::string& name, std::string_view otherwise);

}  // namespace kelpie::detail
