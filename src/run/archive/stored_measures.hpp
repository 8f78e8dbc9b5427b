#pragma once

#include "io/measurements.hpp"
#include "io/run_writer.hpp"
#include "run/job.hpp"

namespace kelpie::detail {

/// The measures of a stored run's frames, taken as those of a running flock are.
class StoredMeasures {
 public:
  /// `frames` is as for `frames_named`. Throws InputError.
  StoredMeasures(const std::string& path, const std::vector<std::string>& overrides,
                 const std::string& frames, const Hardware& hardware, Monitor& monitor);

  static void check_output_for(const std::string& path, const std::filesystem::path& output,
                               bool overwrite);

  [[nodiscard]] const Measurements& record() const { return record_; }
  /// Of the last frame, and the averages.
  [[nodiscard]] const Findings& findings() const { return findings_; }
  /// As a run without frames. Throws h5::Failure.
  void write(const std::filesystem::path& path) const;

 private:
  RunLayout layout_;
  Measurements record_;
  Findings findings_;
};

}  // namespace kelpie::detail
