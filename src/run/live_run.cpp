#include "run/live_run.hpp"

namespace kelpie::detail {

LiveRun::LiveRun(const Config& config, const Hardware& hardware)
    : parts_{make_scenario(config)}, backend_(choose_backend(hardware, scenario())) {
  // A change has two engines for a moment.
  check_memory(scenario(), backend_, 2, 2);
  start_ = scenario().start({backend_.cpu.threads});
  complete(parts_, start_);
}

void LiveRun::complete(Parts& parts, const State& state) const {
  const Backend host = {Backend::Kind::cpu, backend_.cpu, ""};
  parts.observer = std::make_unique<Observer>(*parts.scenario, host, Observer::For::a_run);
  parts.observer->start_from(start_);
  parts.engine = make_engine(*parts.scenario, backend_);
  parts.engine->load(state);
}

void LiveRun::go_on_as(const Config& config) {
  Parts next = {make_scenario(config)};
  State whole;
  engine().read_whole(whole);
  complete(next, whole);
  std::swap(parts_, next);
}

const State& LiveRun::read() {
  engine().read(state_);
  return state_;
}

}  // namespace kelpie::detail
