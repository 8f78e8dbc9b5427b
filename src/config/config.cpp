#include "kelpie/config.hpp"

#include <fmt/format.h>

#include "config/settings.hpp"
#include "kelpie/error.hpp"

namespace kelpie {

using detail::Assignment;
using detail::Settings;

namespace {

/// As `seed.count` is, for a species named seed. TOML cannot have a table of that name too.
bool is_inside_a_key(const Settings& settings, std::string_view name) {
  for (std::size_t dot = name.find('.'); dot != name.npos; dot = name.find('.', dot + 1)) {
    if (settings.has(name.substr(0, dot)) || name.substr(0, dot) == "model") return true;
  }
  return false;
}

}  // namespace

Config::Config(Settings settings) : settings_(std::make_shared<Settings>(std::move(settings))) {}

Config& Config::set(std::string_view key, std::string_view value) {
  Settings changed = *settings_;
  const std::vector<Assignment> assignments = detail::read_override(key, value, "set");
  if (assignments.front().key == "model")
    throw InputError("set: model: is fixed once a config is made");
  changed.assign(assignments, {});
  return *this = Config(std::move(changed));
}

std::int64_t Config::integer(std::string_view key) const {
  const auto* integer = std::get_if<std::int64_t>(&settings_->at(key).value);
  if (integer == nullptr) refuse(key, "does not hold a whole number");
  return *integer;
}

double Config::number(std::string_view key) const {
  const detail::Value& value = settings_->at(key).value;
  if (std::holds_alternative<std::int64_t>(value)) return static_cast<double>(integer(key));
  if (!std::holds_alternative<double>(value)) refuse(key, "must be one number here");
  return std::get<double>(value);
}

std::string Config::word(std::string_view key) const {
  if (key == "model") return settings_->model->name;
  const auto* word = std::get_if<std::string>(&settings_->at(key).value);
  return word != nullptr ? *word : "";
}

std::vector<double> Config::per_axis(std::string_view key) const {
  const auto axes = static_cast<std::size_t>(integer("space.dimensions"));
  const auto* list = std::get_if<std::vector<double>>(&settings_->at(key).value);
  if (list == nullptr) return std::vector(axes, number(key));
  if (list->size() != axes) {
    refuse(key, fmt::format("has {} numbers, but space.dimensions is {}", list->size(), axes));
  }
  return *list;
}

std::string Config::to_toml() const {
  // Each table is written once, in the order the model first names it.
  const detail::KeySet& model = *settings_->model;
  const std::string name = model.origin.empty() ? model.name : model.origin;
  std::vector<std::pair<std::string, std::string>> tables = {
      {"", fmt::format("model = {}\n", detail::to_toml({}, name))}};
  const auto add = [&](const std::string& table, const std::string& key, const std::string& value) {
    std::size_t at = 0;
    while (at < tables.size() && tables[at].first != table) ++at;
    if (at == tables.size()) tables.emplace_back(table, fmt::format("\n[{}]\n", table));
    tables[at].second += fmt::format("{} = {}\n", key, value);
  };
  for (const Key& key : model.keys) {
    const std::string value = detail::to_toml(key, settings_->at(key.name).value);
    const std::size_t dot = key.name.rfind('.');
    if (is_inside_a_key(*settings_, key.name)) {
      add("", '"' + key.name + '"', value);
    } else {
      add(dot == std::string::npos ? "" : key.name.substr(0, dot), key.name.substr(dot + 1), value);
    }
  }
  for (const auto& [key, points] : settings_->schedule.as_text())
    add("schedule", '"' + key + '"', points);
  std::string text;
  for (const auto& table : tables) text += table.second;
  return text + model.declaration;
}

void Config::refuse(std::string_view key, std::string_view cause) const {
  const std::string& origin = settings_->at(key).origin;
  throw InputError(origin.empty() ? fmt::format("{}: {} (left at its default): {}",
                                                settings_->source, key, cause)
                                  : fmt::format("{}: {}: {}", origin, key, cause));
}

}  // namespace kelpie
