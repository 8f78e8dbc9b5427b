#include "run/episodes.hpp"

#include <numeric>

#include "config/settings.hpp"
#include "kernels/cpu/team.hpp"
#include "models/common/model.hpp"

namespace kelpie::detail {
namespace {

Config steered(const Config& config) {
  if (!can(config, Capability::steering))
    throw InputError("an environment needs the shepherd model, not " + config.word("model"));
  return without_images(config).set("dogs.strategy", "steered");
}

/// Sums in four parts, for speed, and always in the same order.
void summarise(std::span<const float> sheep, float* summary) {
  constexpr std::size_t kParts = 4;
  const std::size_t count = sheep.size() / 2;
  double sums[3][kParts] = {};
  const auto add = [&](std::size_t first, std::size_t parts) {
    for (std::size_t k = 0; k < parts; ++k) {
      const Vec<float, 2> at = {sheep[2 * (first + k)], sheep[2 * (first + k) + 1]};
      sums[0][k] += at[0];
      sums[1][k] += at[1];
      sums[2][k] += std::sqrt(at[0] * at[0] + at[1] * at[1]);
    }
  };
  for (std::size_t first = 0; first + kParts <= count; first += kParts) add(first, kParts);
  add(count / kParts * kParts, count % kParts);
  const auto mean = [&](const double* parts) {
    return static_cast<float>(std::accumulate(parts, parts + kParts, 0.0) /
                              static_cast<double>(count));
  };
  const float x = mean(sums[0]);
  const float y = mean(sums[1]);
  std::uint64_t farthest = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const Vec<float, 2> arm = {sheep[2 * i] - x, sheep[2 * i + 1] - y};
    farthest =
        std::max(farthest, std::uint64_t{to_bits(arm[0] * arm[0] + arm[1] * arm[1])} << 32U | i);
  }
  const std::size_t which = farthest & 0xffffffffU;
  std::ranges::copy(std::array{x, y, sheep[2 * which], sheep[2 * which + 1], mean(sums[2])},
                    summary);
}

}  // namespace

Episodes::Episodes(const Config& config, std::size_t count, int threads)
    : example_(make_scenario(steered(config))),
      each_(choose_backend({"cpu", threads}, *example_)),
      team_(team_size(each_.cpu.threads, std::min(count, count * example_->agents() / 200), 1)) {
  constexpr std::size_t kMostHerds = 1'000'000;
  if (count < 1 || count > kMostHerds) throw InputError("the count must be from 1 to a million");
  if (example_->outsiders() == 0) config.refuse("dogs.count", "there must be a dog to steer");
  if (team_ > 1) each_.cpu.threads = 1;
  check_memory(*example_, each_, 3, static_cast<int>(count));
  herds_.resize(count);
}

void Episodes::show(std::size_t herd, const Sight& sight) {
  Episode& episode = herds_[herd];
  const State& state = episode.state;
  episode.engine->read(episode.state);
  const float* const sheep = state.position.data();
  const std::size_t count = state.flock;
  std::copy_n(sheep, 2 * count, sight.sheep + herd * 2 * count);
  std::copy_n(sheep + 2 * count, 2 * state.outsiders, sight.dogs + herd * 2 * state.outsiders);
  sight.steps[herd] = static_cast<std::int64_t>(state.step);
  sight.success[herd] = episode.engine->finished();

  summarise({sheep, 2 * count}, sight.summary + herd * kSummary);
}

void Episodes::advance(std::span<const std::int64_t> seeds, std::span<const float> actions,
                       const Sight& sight) {
  const std::size_t each = 2 * example_->outsiders();
  if (seeds.size() != count() || (!actions.empty() && actions.size() != each * count()))
    throw InputError("there must be a seed and an action for each herd");
  for (std::size_t herd = 0; herd < count(); ++herd) {
    if (seeds[herd] == kGoOn && !herds_[herd].engine)
      throw InputError("reset must come before the first step");
  }
  if (!std::ranges::all_of(actions, [](float x) { return std::abs(x) < 1e9F; }))
    throw InputError("an action is not finite, or is beyond 1e9");
  const Config& config = example_->config();
  const auto& courses = config.settings().schedule.courses;
  const auto course = courses.find("dogs.speed");
  const auto speed_in = [&, fixed = config.number("dogs.speed")](std::uint64_t step) {
    if (course == courses.end()) return static_cast<float>(fixed);
    return static_cast<float>(
        scheduled_values(config, step)[std::distance(courses.begin(), course)]);
  };
  std::exception_ptr failure;
#pragma omp parallel for num_threads(team_) schedule(static, 8) if (team_ > 1)
  for (std::size_t herd = 0; herd < count(); ++herd) {
    try {
      Episode& episode = herds_[herd];
      if (seeds[herd] != kGoOn) {
        Config seeded = config;
        if (seeds[herd] >= 0 || !config.settings().given("seed"))
          seeded.set("seed", std::to_string(std::max<std::int64_t>(seeds[herd], 0)));
        const auto scenario = make_scenario(seeded);
        episode.state = scenario->start({each_.cpu.threads});
        episode.engine = make_engine(*scenario, each_);
        episode.engine->load(episode.state);
      } else if (!actions.empty()) {
        const float speed = speed_in(episode.engine->step());
        episode.steps.resize(each);
        for (std::size_t k = 0; k < each; ++k) episode.steps[k] = speed * actions[herd * each + k];
        episode.engine->steer(episode.steps);
        episode.engine->advance(1);
      }
      show(herd, sight);
    } catch (...) {
#pragma omp critical
      failure = std::current_exception();
    }
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace kelpie::detail
