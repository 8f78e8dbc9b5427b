#include "io/pending_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>

#include "kelpie/error.hpp"

namespace kelpie::detail {
namespace {

namespace fs = std::filesystem;

/// Follows a symbolic link, so that the link's target is replaced and not the link.
fs::path real_target(const fs::path& target) {
  std::error_code error;
  const fs::path real = fs::weakly_canonical(fs::absolute(target, error), error);
  return error ? target : real;
}

fs::path temporary_for(const fs::path& target) {
  return fmt::format("{}.{}.tmp", target.string(), getpid());
}

/// Returns 0, or the error number.
int flush_to_disk(const fs::path& path) {
  const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return errno;
  const int error = fsync(descriptor) == 0 ? 0 : errno;
  close(descriptor);
  return error;
}

}  // namespace

void check_output(const fs::path& target, bool overwrite) {
  const auto refuse = [&](std::string_view cause) {
    throw InputError(fmt::format("{}: {}", target.string(), cause));
  };
  std::error_code ignored;
  if (fs::exists(target, ignored)) {
    if (!fs::is_regular_file(target)) refuse("cannot write here: it is a folder or a device");
    if (!overwrite) refuse("already exists; --overwrite replaces it");
    if (access(target.c_str(), W_OK) != 0) refuse("cannot write here: it is read-only");
  }
  if (!target.has_filename()) refuse("cannot write here: it is not the name of a file");
  // Only trying tells whether the folder, its permissions and its quota allow a file.
  const fs::path probe = temporary_for(real_target(target));
  const int descriptor = open(probe.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
  if (descriptor < 0) refuse(fmt::format("cannot write here: {}", std::strerror(errno)));
  close(descriptor);
  fs::remove(probe, ignored);
}

PendingFile::PendingFile(const fs::path& target)
    : target_(real_target(target)), temporary_(temporary_for(target_)) {}

PendingFile::~PendingFile() {
  std::error_code ignored;
  fs::remove(temporary_, ignored);
}

void PendingFile::publish() {
  int error = flush_to_disk(temporary_);
  if (error == 0 && rename(temporary_.c_str(), target_.c_str()) != 0) error = errno;
  if (error != 0) throw RunError(fmt::format("{}: {}", target_.string(), std::strerror(error)));
  // Some file systems cannot flush a folder; the file itself is safe either way.
  flush_to_disk(target_.parent_path());
}

}  // namespace kelpie::detail
