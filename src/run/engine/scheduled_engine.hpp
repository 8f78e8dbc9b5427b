#pragma once

#include "models/common/scenario.hpp"

namespace kelpie::detail {

/// Throws InputError unless the run makes sense, and has one shape, at each point of its schedule.
void check_schedule(const Scenario& scenario);

/// An engine that follows the config's schedule, with those that `make` gives for each setting.
std::unique_ptr<Engine> scheduled(const Config& config,
                                  std::function<std::unique_ptr<Engine>(const Scenario&)> make);

}  // namespace kelpie::detail
