#pragma once

#include "io/hdf5.hpp"

namespace kelpie::detail {

/// The group in /particles/agents that holds a property. H5MD's own `force` is a vector, and a
/// property's name is in lower case, so `Force` is free.
inline std::string group_of_property(const std::string& name) {
  return name == "force" ? "Force" : name;
}

inline std::string property_in_group(const std::string& group) {
  return group == "Force" ? "force" : group;
}

/// The same for a path that is to be read, since format 3 had no such exception.
inline std::string as_stored_in(hid_t file, std::string path) {
  const std::size_t at = path.find("/Force");
  if (at != std::string::npos && !h5::exists(file, path.substr(0, at + 6))) path[at + 1] = 'f';
  return path;
}

}  // namespace kelpie::detail
