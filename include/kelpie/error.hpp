#pragma once

#include <stdexcept>

namespace kelpie {

/// The request is at fault and nothing was changed. The command line exits 2.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The work failed under way: I/O, the device, or a non-finite state. The command line exits 1.
class RunError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace kelpie
