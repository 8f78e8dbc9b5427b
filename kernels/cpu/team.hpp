#pragma once

#include <algorithm>
#include <cstddef>
#include <exception>
#include <utility>

namespace kelpie::detail {

/// How many of `threads` are worth waking for `items`, given the least that repays one.
inline int team_size(int threads, std::size_t items, std::size_t least_each) {
  return static_cast<int>(std::clamp<std::size_t>(items / least_each, 1, threads));
}

/// An exception that left a parallel region would end the process, so a thread keeps its own.
class KeptFailure {
 public:
  template <class Work>
  void guard(Work work) noexcept {
    try {
      work();
    } catch (...) {
      failure_ = std::current_exception();
    }
  }
  explicit operator bool() const { return static_cast<bool>(failure_); }
  void rethrow() {
    if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
  }

 private:
  std::exception_ptr failure_;
};

}  // namespace kelpie::detail
