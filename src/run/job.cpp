#include "run/job.hpp"

#include <fmt/format.h>

#include "config/settings.hpp"

namespace kelpie::detail {
namespace {

std::map<std::string, std::string> work_of(const Config& config, bool is_sweep) {
  std::map<std::string, std::string> work = {{"model", config.word("model")}};
  for (const auto& [name, setting] : config.settings().values) {
    const bool free = name.starts_with("checkpoint.") || name == "output.compression" ||
                      (is_sweep ? name == "output.every" : name == "steps");
    if (!free) work[name] = to_toml(*setting.key, setting.value);
  }
  if (is_sweep) work.merge(config.settings().sweep.as_text());
  return work;
}

}  // namespace

void require_same_work(const std::string& stored, const Config& config, bool is_sweep,
                       const std::string& where) {
  auto before = work_of(Config::parse(stored), is_sweep);
  auto now = work_of(config, is_sweep);
  if (before["model"] != now["model"]) {
    before = {{"model", before["model"]}};
    now = {{"model", now["model"]}};
  }
  for (const auto& entry : before) now.try_emplace(entry.first, "not set");
  std::vector<std::string> changes;
  for (const auto& [name, value] : now) {
    const std::string& was = before.try_emplace(name, "not set").first->second;
    if (was != value) changes.push_back(fmt::format("{} was {}, and is now {}", name, was, value));
  }
  if (!changes.empty()) throw InputError(fmt::format("{}: {}", where, fmt::join(changes, "; ")));
}

}  // namespace kelpie::detail
