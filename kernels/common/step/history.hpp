#pragma once

#include <functional>
#include <vector>

#include "kelpie/state.hpp"
#include "kernels/common/step/delays.hpp"

namespace kelpie::detail {

/// Holds a rule's Delays in a back end's memory. A state's `history` is its planes, in that state's
/// rows.
class History {
 public:
  struct Memory {
    /// Of zeros. It frees the last.
    std::function<std::uint32_t*(std::size_t words)> allocate;
    std::function<void(std::uint32_t* to, const std::uint32_t* from, std::size_t words)> copy;
  };

  History(const std::vector<int>& lags, Memory memory);
  static std::size_t planes_for(const std::vector<int>& lags);

  /// If agents are born or die, `next_id` is the next one's, and `newborn` more than will fit.
  void load(const State& state, std::uint32_t next_id = 0, std::size_t newborn = 0);
  /// For the agents that the state has.
  void read(State& into) const;
  [[nodiscard]] bool has_row_for(std::size_t id) const;
  [[nodiscard]] const Delays& view() const { return view_; }

 private:
  Memory memory_;
  std::vector<std::uint32_t> first_plane_ = {0};
  std::vector<std::uint32_t> index_;  ///< The table of ids, and then their rows.
  Delays on_host_;
  Delays view_;
};

}  // namespace kelpie::detail
