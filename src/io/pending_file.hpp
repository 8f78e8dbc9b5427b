#pragma once

#include <filesystem>

namespace kelpie::detail {

/// Throws InputError unless `target` could be written, and is new or may be replaced.
void check_output(const std::filesystem::path& target, bool overwrite);

/// Follows symbolic links, so that a link's target is replaced and not the link.
std::filesystem::path real_path(const std::filesystem::path& path);

/// A file written under a temporary name, which appears at its target only when whole and on disk.
class PendingFile {
 public:
  /// The temporary name is beside the target unless one is given.
  explicit PendingFile(const std::filesystem::path& target,
                       const std::filesystem::path& temporary = {});
  PendingFile(const PendingFile&) = delete;
  PendingFile& operator=(const PendingFile&) = delete;
  /// Removes the file unless it was published.
  ~PendingFile();

  [[nodiscard]] const std::filesystem::path& path() const { return temporary_; }
  /// Call once the file is closed.
  void publish() { publish_as(target_); }
  void publish_as(const std::filesystem::path& path);

 private:
  std::filesystem::path target_;
  std::filesystem::path temporary_;
};

}  // namespace kelpie::detail
