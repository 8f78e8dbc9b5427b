#include "run/job.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <sstream>

#include "base/checksum.hpp"
#include "config/arrays.hpp"
#include "config/settings.hpp"
#include "models/catalogue/load_config.hpp"
#include "models/common/start.hpp"

namespace kelpie::detail {
namespace {

std::map<std::string, std::string> work_of(const Config& config, bool is_sweep) {
  std::map<std::string, std::string> work = {{"model", config.word("model")}};
  for (const auto& [name, setting] : config.settings().values) {
    const bool of_frames = name == "output.every" ||
                           (name.starts_with("output.") && is_recording(config.settings(), name));
    const bool free = name.starts_with("checkpoint.") || name == "output.compression" ||
                      (is_sweep ? of_frames : name == "steps" || name == "population.limit");
    if (!free) work[name] = content_of(*setting.key, setting.value);
  }
  for (const auto& [key, points] : config.settings().schedule.as_text())
    work["schedule." + key] = points;
  if (const std::string& hash = config.settings().model->hash; !hash.empty())
    work["the model's hash"] = hash.substr(0, 12);
  if (is_sweep) work.merge(config.settings().sweep.as_text());
  return work;
}

}  // namespace

void require_same_work(const std::string& stored, const std::string& wanted, bool is_sweep,
                       const std::string& where) {
  auto before = work_of(stored_config_from(stored), is_sweep);
  auto now = work_of(stored_config_from(wanted), is_sweep);
  if (before["model"] != now["model"]) {
    before = {{"model", before["model"]}};
    now = {{"model", now["model"]}};
  }
  for (const auto& entry : before) now.try_emplace(entry.first, "not set");
  std::vector<std::string> changes;
  for (const auto& [name, value] : now) {
    const std::string& was = before.try_emplace(name, "not set").first->second;
    if (was == value) continue;
    changes.push_back(was.size() + value.size() > 1000
                          ? name + " has changed"
                          : fmt::format("{} was {}, and is now {}", name, was, value));
  }
  // Files of release 0.1 have no hash.
  const std::string hashes[] = {start_comments_in(stored), start_comments_in(wanted)};
  if (changes.empty() && !hashes[0].empty() && !hashes[1].empty() && hashes[0] != hashes[1])
    changes.push_back(fmt::format("the contents of agents.file, {}, differ", now["agents.file"]));
  if (!changes.empty()) throw InputError(fmt::format("{}: {}", where, fmt::join(changes, "; ")));
}

void require_same_job(const Job& job, const std::string& work) {
  const Ranks& ranks = job.ranks;
  if (ranks.size() == 1) return;
  const std::string mine = fmt::format("version " KELPIE_VERSION "\n-o {}{}{}\n--backend {}\n{}",
                                       job.output.empty() ? "" : real_path(job.output).string(),
                                       job.if_present == IfPresent::resume ? " --resume" : "",
                                       job.if_present == IfPresent::overwrite ? " --overwrite" : "",
                                       job.hardware.backend, work);
  const std::vector<std::uint64_t> hashes = ranks.gather_all(std::vector{hash_of(mine)});
  const auto differs = [&](std::uint64_t hash) { return hash != hashes[0]; };
  const auto other = std::find_if(hashes.begin(), hashes.end(), differs) - hashes.begin();
  if (other == ranks.size()) return;
  std::istringstream texts[] = {
      std::istringstream(ranks.joined(ranks.is_root() ? mine : "")),
      std::istringstream(ranks.joined(ranks.rank() == other ? mine : ""))};
  std::string lines[2];
  while (std::getline(texts[0], lines[0]) && std::getline(texts[1], lines[1]) &&
         lines[0] == lines[1]) {
  }
  throw InputError(fmt::format(
      "the ranks of one launch share one job, but rank 0 has `{:.200}` and rank {} has `{:.200}`; "
      "--alone lets each process do its own",
      lines[0], other, lines[1]));
}

void announce_start(const Scenario& scenario, Monitor& monitor) {
  if (scenario.start_file() != nullptr)
    monitor.start_was_read(scenario.start_file()->facts().summary);
  if (const double bytes = scenario.history_bytes(); bytes > 0 && bytes < Scenario::kMuchMemory)
    monitor.note(scenario.history_notice());
  for (const std::string& line : scenario.warnings()) monitor.warn(line);
}

}  // namespace kelpie::detail
