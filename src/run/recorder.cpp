#include "run/recorder.hpp"

namespace kelpie::detail {

template <class Write>
void Recorder::writing(Write write) {
  try {
    write();
  } catch (const h5::Failure& failure) {
    throw RunError(name_ + ": cannot write: " + failure.what());
  }
}

Recorder::Recorder(const std::filesystem::path& output, const Scenario& scenario, int threads)
    : name_(output.string()), scenario_(scenario), threads_(threads), file_(output) {
  const Config& config = scenario.config();
  const std::uint64_t every = config.integer("output.every");
  RunLayout layout = {config.to_toml(),
                      scenario.space(),
                      scenario.flock(),
                      scenario.outsiders(),
                      scenario.time_step(),
                      {},
                      every == 0 ? 0 : config.integer("steps") / every + 2,
                      static_cast<int>(config.integer("output.compression"))};
  for (const Measure& measure : scenario.observables({}, 1)) {
    layout.observables.push_back(measure.name);
  }
  writing([&] { writer_.emplace(file_.path(), std::move(layout)); });
}

Recorder::~Recorder() {
  if (in_flight_.valid()) in_flight_.wait();
}

void Recorder::record(Engine& engine) {
  wait();
  ++frames_;
  const auto write_frame = [this] {
    std::vector<double> values;
    for (const Measure& measure : scenario_.observables(frame_, threads_)) {
      values.push_back(measure.value);
    }
    writing([&] { writer_->append(frame_, values); });
  };
  const std::function<void()> complete_read = engine.start_read(frame_);
  if (!complete_read) return write_frame();
  in_flight_ = std::async(std::launch::async, [=] {
    complete_read();
    write_frame();
  });
}

void Recorder::wait() {
  if (in_flight_.valid()) in_flight_.get();
}

void Recorder::publish() {
  wait();
  frame_ = {};
  writing([&] { writer_->close(); });
  file_.publish();
}

}  // namespace kelpie::detail
