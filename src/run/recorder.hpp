#pragma once

#include <future>

#include "io/pending_file.hpp"
#include "io/run_writer.hpp"
#include "models/scenario.hpp"

namespace kelpie::detail {

/// Takes frames from an engine to a run file. Throws RunError.
class Recorder {
 public:
  Recorder(const std::filesystem::path& output, const Scenario& scenario, int threads);
  Recorder(const Recorder&) = delete;
  Recorder& operator=(const Recorder&) = delete;
  ~Recorder();

  /// A GPU goes on stepping while its frame is copied and written.
  void record(Engine& engine);
  /// Waits for the frame in flight, so that the engine may be read again.
  void wait();
  /// Completes the file and puts it in place.
  void publish();

  [[nodiscard]] std::uint64_t frames() const { return frames_; }

 private:
  template <class Write>
  void writing(Write write);

  std::string name_;
  const Scenario& scenario_;
  int threads_;
  PendingFile file_;
  std::optional<RunWriter> writer_;
  State frame_;
  std::uint64_t frames_ = 0;
  std::future<void> in_flight_;
};

}  // namespace kelpie::detail
