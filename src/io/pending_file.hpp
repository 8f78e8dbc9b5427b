#pragma once

#include <filesystem>

namespace kelpie::detail {

/// Throws InputError unless `target` could be written, and is new or may be replaced.
void check_output(const std::filesystem::path& target, bool overwrite);

/// A file written under a temporary name, which appears at its target only when whole and on disk.
class PendingFile {
 public:
  explicit PendingFile(const std::filesystem::path& target);
  PendingFile(const PendingFile&) = delete;
  PendingFile& operator=(const PendingFile&) = delete;
  /// Removes the file unless it was published.
  ~PendingFile();

  [[nodiscard]] const std::filesystem::path& path() const { return temporary_; }
  /// Call once the file is closed.
  void publish();

 private:
  std::filesystem::path target_;
  std::filesystem::path temporary_;
};

}  // namespace kelpie::detail
