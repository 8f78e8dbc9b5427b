#include "models/common/start.hpp"

#include <fmt/format.h>

#include "base/checksum.hpp"
#include "config/settings.hpp"
#include "models/common/common_keys.hpp"
#include "models/common/model.hpp"

namespace kelpie::detail {
namespace {

constexpr std::string_view kComment = "# Starting agents: hash ";

std::optional<std::uint64_t> seed_in(const std::string& stored) {
  // Its model may be one that this program lacks.
  for (const Assignment& assignment : read_toml(stored, "the starting run's config")) {
    if (assignment.key != "seed") continue;
    const Key seed = {"seed", Key::Kind::seed, "", ""};
    return std::get<std::int64_t>(value_for(seed, assignment, {}));
  }
  return std::nullopt;
}

}  // namespace

void read_table_keys(const Config& config, StartRequest& request) {
  const Settings& settings = config.settings();
  const auto names = [&](std::string_view key) {
    return settings.is_usual(key) ? std::get<Names>(settings.at(key).value) : Names();
  };
  const auto word = [&](std::string_view key) {
    return settings.is_usual(key) ? config.word(key) : "auto";
  };
  const Names ids = names("agents.id_column");
  if (ids.size() > 1) config.refuse("agents.id_column", "must be one column");
  if (!ids.empty()) request.id_column = ids[0];
  request.time_columns = names("agents.time_column");
  if (request.time_columns.size() > 2)
    config.refuse("agents.time_column", "must be one column, or a date's and a clock's");
  request.columns = names("agents.columns");
  request.outsider_names = names("agents.outsiders");
  request.time_unit = word("agents.time_unit");
  request.decimal_mark = word("agents.decimal_mark");
}

std::optional<StartRequest> start_request(const Config& config) {
  const Settings& settings = config.settings();
  StartRequest request = {config.word("agents.file"), 2};
  if (request.path.empty()) return std::nullopt;
  if (settings.has("space.dimensions"))
    request.dimensions = static_cast<int>(config.integer("space.dimensions"));
  const auto applies = [&](std::string_view key) { return settings.is_usual(key); };
  read_table_keys(config, request);
  if (applies("agents.frame")) {
    if (config.word("agents.frame").empty()) request.frame = config.integer("agents.frame");
    request.all_rows = config.word("agents.frame") == "all";
  }
  if (applies("agents.heading")) request.heading = config.word("agents.heading");
  if (!model_of(config).outsiders_key.empty())
    request.room_for_outsiders = config.integer(model_of(config).outsiders_key);
  for (const Parts::Property& property : parts_of(config).properties)
    request.properties.push_back(property.name);
  request.wants_paths = model_of(config).replays && model_of(config).replays(config);
  for (const Parts::Species& species : model_of(config).parts.species)
    request.species.emplace_back(species.name, config.integer(species.name + ".count"));
  if (can(config, Capability::neighbour_rule))
    std::ranges::copy(periods_of(space_of(config)).axis, request.period.begin());
  return request;
}

Config with_start(const Config& config) {
  const std::optional<StartRequest> request = start_request(config);
  if (!request && !config.settings().start) return config;
  Settings settings = config.settings();
  if (!request) settings.start.reset();
  if (request && (!settings.start || settings.start->request() != *request)) {
    try {
      settings.start = std::make_shared<StartFile>(*request);
    } catch (const InputError& error) {
      config.refuse("agents.file", error.what());
    }
  }
  if (request) {
    Setting& count = settings.values["agents.count"];
    count.value = static_cast<std::int64_t>(settings.start->facts().flock);
    count.origin = settings.at("agents.file").origin;
  }
  return Config(std::move(settings));
}

std::string start_comment(const StartFile& start) {
  return fmt::format("{}{:016x}\n", kComment, start.facts().hash);
}

std::string start_comments_in(std::string_view stored) {
  const std::size_t at = stored.find(fmt::format("\n{}", kComment));
  return at == std::string::npos ? "" : std::string(stored.substr(at + 1));
}

std::uint64_t noise_seed_of(const Config& config) {
  const auto seed = static_cast<std::uint64_t>(config.integer("seed"));
  const StartFile* start = config.settings().start.get();
  if (start == nullptr || start->facts().steps_behind == 0) return seed;
  if (seed_in(start->facts().config_behind) != seed) return seed;
  return mixed(seed + mixed(start->facts().hash + start->facts().steps_behind));
}

}  // namespace kelpie::detail
