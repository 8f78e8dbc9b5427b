#pragma once

#include "io/run_writer.hpp"
#include "models/common/scenario.hpp"

namespace kelpie::detail {

/// What `output.images`, `output.columns` and `output.sample` put in a run's frames.
class FrameChoice {
 public:
  /// Throws InputError.
  explicit FrameChoice(const Scenario& scenario);

  [[nodiscard]] const RunLayout& layout() const { return layout_; }
  /// Whether a frame is the state itself.
  [[nodiscard]] bool takes_all() const { return takes_all_; }

  struct Frame {
    State state;
    std::vector<float> images;  ///< [agent][axis]
  };
  /// Of a rank's portion, whose first row is agent `first`.
  [[nodiscard]] Frame of(const State& state, std::size_t first) const;

 private:
  void choose_columns(const Config& config, const Parts& parts);
  [[nodiscard]] bool keeps(std::size_t species, std::uint64_t id) const;

  Counts at_start_;
  RunLayout layout_;
  std::size_t first_image_;
  std::vector<std::size_t> properties_;
  std::vector<std::size_t> fields_;
  bool takes_all_ = false;
  std::uint64_t sample_ = UINT64_MAX;
};

}  // namespace kelpie::detail
