#pragma once

#include <string>

#include "kelpie/error.hpp"

namespace kelpie {

/// The message of the `Error` that `action` throws.
template <class Error, class Action>
std::string error_of(Action action) {
  try {
    action();
  } catch (const Error& error) {
    return error.what();
  }
  return "(nothing was thrown)";
}

}  // namespace kelpie
