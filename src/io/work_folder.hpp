#pragma once

#include <vector>

#include "io/output_lock.hpp"
#include "io/pending_file.hpp"

namespace kelpie::detail {

enum class IfPresent { refuse, overwrite, resume };

/// OUTPUT.checkpoints: the locked folder in which a job keeps what it needs to resume. A file in
/// it is written once under a temporary name, and never changed.
class WorkFolder {
 public:
  /// A file named KIND-NUMBER.h5.
  struct Entry {
    std::uint64_t number;
    std::filesystem::path path;
  };

  /// Throws InputError if the output cannot be written, is in use, or is there and must be kept.
  WorkFolder(const std::filesystem::path& output, IfPresent if_present);

  [[nodiscard]] const std::filesystem::path& output() const { return output_; }
  /// Whether there is an output from earlier in this same piece of work.
  [[nodiscard]] bool continues_output() const;
  /// Call once the job is past refusing. Clears what the job may not build on.
  void begin();

  /// In order of number.
  [[nodiscard]] std::vector<Entry> entries(const std::string& kind) const;
  [[nodiscard]] std::unique_ptr<PendingFile> new_file();
  void keep(PendingFile& file, const std::string& kind, std::uint64_t number) const;
  void publish(PendingFile& file) const;
  /// Removes the entries numbered from `first` to `last`.
  void remove(const std::string& kind, std::uint64_t first, std::uint64_t last = UINT64_MAX) const;
  void clear() const;

  /// The path of an entry, for ranks that do not hold the folder.
  static std::filesystem::path entry_path(const std::filesystem::path& output,
                                          const std::string& kind, std::uint64_t number);

 private:
  void remove_files(bool temporary_only) const;

  std::filesystem::path output_;
  IfPresent if_present_;
  std::filesystem::path folder_;
  OutputLock lock_;
  int files_made_ = 0;
};

}  // namespace kelpie::detail
