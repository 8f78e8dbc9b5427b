#pragma once

#include "start/columns.hpp"

namespace kelpie::detail {

/// A binary file with an array of [frame][agent][axis], of which only what is needed is read.
class ArraySource : public AgentSource {
 public:
  void for_each(const Visit& visit) final;

 protected:
  using Vectors = std::vector<std::array<double, 3>>;

  ArraySource(const StartRequest& request, Remarks& remarks)
      : request_(request), remarks_(remarks) {}

  /// Sets `frame_`, and says which it is.
  void choose_frame(std::size_t frames);
  /// Takes velocities from the move since the frame before, which took `time`.
  void use_frame_before(double time);

  /// Each gives `count` agents, from `first` on.
  virtual Vectors positions(std::size_t frame, std::size_t first, std::size_t count) = 0;
  /// Empty if there are none.
  virtual Vectors velocities(std::size_t first, std::size_t count) = 0;
  virtual std::vector<std::int64_t> species(std::size_t /*first*/, std::size_t /*count*/) {
    return {};
  }
  /// Whether each row holds no agent. Empty if all do.
  virtual std::vector<bool> absent(std::size_t /*first*/, std::size_t /*count*/) { return {}; }
  /// [agent][property], as requested. Empty if there are none.
  virtual std::vector<double> properties(std::size_t /*first*/, std::size_t /*count*/) {
    return {};
  }

  const StartRequest& request_;
  Remarks& remarks_;
  std::size_t agents_ = 0;
  std::size_t frame_ = 0;

 private:
  std::optional<double> time_since_before_;
};

}  // namespace kelpie::detail
