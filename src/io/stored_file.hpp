// What all of Kelpie's HDF5 files share: /parameters, with their kind, format version and config.
#pragma once

#include <fmt/format.h>

#include "io/hdf5.hpp"

namespace kelpie::detail {

/// Raise this with any change that an older release would misread, and keep reading the old form.
/// Version 2 adds properties, fields, more species and changing populations; 3 series, curves,
/// images and frames that leave something out; and 4 a property's group under another name. A file
/// has the lowest version that holds it.
inline constexpr int kFormatVersion = 5;

/// A file from a later release, which must not be taken for a damaged one.
class NewerFormat : public InputError {
 public:
  using InputError::InputError;
};

void write_parameters(hid_t file, const std::string& kind, const std::string& config,
                      int format_version = 1);

/// One of Kelpie's files, open for reading.
class StoredFile {
 public:
  /// Throws InputError if it is not one, or not of `wanted_kind` where that is given.
  explicit StoredFile(const std::filesystem::path& path, const std::string& wanted_kind = "");

  /// Calls `read` with the file, turning HDF5's failures into an InputError that names it.
  template <class Read>
  auto reading(Read read) const {
    try {
      return read(static_cast<hid_t>(file_));
    } catch (const h5::Failure& failure) {
      throw InputError(fmt::format("{}: the file is damaged ({})", name_, failure.what()));
    }
  }

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] const std::string& kind() const { return kind_; }
  [[nodiscard]] const std::string& config() const { return config_; }
  [[nodiscard]] std::int64_t format_version() const { return format_version_; }

 private:
  std::string name_;
  h5::Handle file_;
  std::string kind_;
  std::string config_;
  std::int64_t format_version_ = 0;
};

}  // namespace kelpie::detail
