#include "io/output_lock.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <condition_variable>
#include <csignal>
#include <cstring>
#include <fstream>

#include "kelpie/error.hpp"

namespace kelpie::detail {
namespace {

namespace fs = std::filesystem;
using std::chrono::milliseconds;

constexpr milliseconds kHeartbeat(2000);
/// Longer than NFS caches a file's times when it is opened afresh, and than a busy node stalls.
constexpr milliseconds kSilenceOfTheDead(30000);

std::string host_name() {
  char name[256] = {};
  gethostname(name, sizeof name - 1);
  return name;
}

std::string owner_in(const fs::path& path) {
  std::string owner;
  std::getline(std::ifstream(path), owner);
  return owner;
}

}  // namespace

OutputLock::OutputLock(fs::path path, std::string output)
    : path_(std::move(path)),
      output_(std::move(output)),
      owner_(fmt::format("{}@{}", getpid(), host_name())) {
  try {
    while (!try_to_take()) close(descriptor_);
  } catch (...) {
    if (descriptor_ >= 0) close(descriptor_);
    throw;
  }
  heartbeat_ = std::jthread([this](const std::stop_token& stop) {
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any never;
    while (!never.wait_for(lock, stop, kHeartbeat, [&] { return stop.stop_requested(); })) {
      futimens(descriptor_, nullptr);
    }
  });
}

/// Returns false if the last owner removed the file under us.
bool OutputLock::try_to_take() {
  std::error_code ignored;
  fs::create_directory(path_.parent_path(), ignored);
  descriptor_ = open(path_.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666);
  if (descriptor_ < 0)
    throw InputError(fmt::format("{}: cannot write here: {}", output_, std::strerror(errno)));
  const bool locked = flock(descriptor_, LOCK_EX | LOCK_NB) == 0;
  if (!locked && errno == EWOULDBLOCK) refuse(owner_in(path_));
  if (const std::string other = owner_in(path_); !other.empty()) wait_out(other, locked);
  struct stat status = {};
  if (fstat(descriptor_, &status) == 0 && status.st_nlink == 0) return false;

  const std::string line = owner_ + "\n";
  if (pwrite(descriptor_, line.data(), line.size(), 0) != std::ssize(line)) {
    throw RunError(fmt::format("{}: cannot write: {}", output_, std::strerror(errno)));
  }
  fsync(descriptor_);
  return true;
}

void OutputLock::wait_out(const std::string& other, bool system_locked) const {
  if (other.ends_with("@" + host_name())) {
    const bool gone = kill(std::atoi(other.c_str()), 0) != 0 && errno == ESRCH;
    if (system_locked || gone || other == owner_) return;
  }
  std::error_code missing;
  const auto last_beat = fs::last_write_time(path_, missing);
  // Clocks differ between nodes, so only a long silence is believed without watching it.
  if (fs::file_time_type::clock::now() - last_beat > 10 * kSilenceOfTheDead) return;
  constexpr milliseconds kGlance(100);
  for (milliseconds waited(0); waited < kSilenceOfTheDead; waited += kGlance) {
    std::this_thread::sleep_for(kGlance);
    if (owner_in(path_).empty()) return;
    if (fs::last_write_time(path_, missing) != last_beat && !missing) refuse(other);
  }
}

void OutputLock::refuse(const std::string& other) const {
  throw InputError(fmt::format("{}: another job is writing it (process {})", output_, other));
}

void OutputLock::confirm() const {
  if (owner_in(path_) != owner_) throw RunError(output_ + ": another job has taken it over");
}

OutputLock::~OutputLock() {
  heartbeat_ = {};
  std::error_code ignored;
  if (owner_in(path_) == owner_) {
    fs::remove(path_, ignored);
    rmdir(path_.parent_path().c_str());  // Succeeds only if nothing is left to resume.
  }
  close(descriptor_);
}

}  // namespace kelpie::detail
