#include "config/settings.hpp"

#include <fmt/format.h>

#include "config/arrays.hpp"
#include "kelpie/error.hpp"

namespace kelpie::detail {

const Setting& Settings::at(std::string_view key) const {
  const auto found = values.find(key);
  if (found == values.end()) {
    throw InputError(fmt::format("the {} model has no key {}", model->name, key));
  }
  return found->second;
}

const Key& Settings::key_named(const std::string& name, const std::string& origin) const {
  if (has(name)) return *at(name).key;
  std::vector<std::string> names;
  for (const Key& key : model->keys) names.push_back(key.name);
  const std::string near = nearest_name(name, names);
  std::string advice = near.empty() ? "; `kelpie presets --keys` lists them all"
                                    : fmt::format("; did you mean {}?", near);
  if (const std::string owner = owner_of != nullptr ? owner_of(name) : ""; !owner.empty())
    advice = fmt::format(" for the {} model; it belongs to model = \"{}\"", model->name, owner);
  throw InputError(fmt::format("{}: {}: unknown key{}", origin, name, advice));
}

Value value_for(const Key& key, const Assignment& assignment, const std::filesystem::path& folder) {
  try {
    const bool file = key.kind == Key::Kind::file;
    std::optional<Value> raw = file && assignment.typed ? assignment.typed : assignment.value;
    if (!raw && is_flag(key) && std::ranges::count(key.words, assignment.shown) > 0)
      raw = assignment.shown;
    if (!raw)
      throw InputError(fmt::format("must be {}, not {}", accepted_by(key), assignment.shown));
    const bool takes_npy = key.kind == Key::Kind::array || key.kind == Key::Kind::table_or_npy;
    if (takes_npy && std::holds_alternative<std::string>(*raw))
      return value_from_npy(key, std::get<std::string>(*raw), folder);
    Value value = checked(key, *raw);
    if (!file || std::get<std::string>(value).empty()) return value;
    // An absolute name lets a stored config repeat the run from any folder.
    return std::filesystem::absolute(folder / std::get<std::string>(value)).string();
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}: {}", assignment.origin, key.name, error.what()));
  }
}

void Settings::assign(const std::vector<Assignment>& assignments,
                      const std::filesystem::path& folder) {
  std::vector<Assignment> of_sweep;
  std::vector<Assignment> of_schedule;
  for (const Assignment& assignment : assignments) {
    if (assignment.key.starts_with("sweep.")) {
      of_sweep.push_back(assignment);
    } else if (assignment.key.starts_with("schedule.") && !has(assignment.key)) {
      of_schedule.push_back(assignment);
    } else if (assignment.key != "model") {
      const Key& key = key_named(assignment.key, assignment.origin);
      values[key.name] = {&key, value_for(key, assignment, folder), assignment.origin};
      sweep.pin(key, values[key.name].value);
      schedule.courses.erase(key.name);
    }
  }
  for (const Assignment& assignment : of_schedule) schedule.assign(*this, assignment);
  sweep.assign(*this, of_sweep, folder);
}

Settings default_settings(const KeySet& model) {
  Settings settings;
  settings.model = &model;
  for (const Key& key : model.keys) {
    const Assignment fallback = read_override(key.name, key.fallback, "default").front();
    settings.values[key.name] = {&key, value_for(key, fallback, {}), ""};
  }
  return settings;
}

}  // namespace kelpie::detail
