#include "io/work_folder.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <fstream>
#include <optional>

#include "kelpie/error.hpp"

namespace kelpie::detail {
namespace {

namespace fs = std::filesystem;

/// Present from the start of an --overwrite until the old output is gone, so that a --resume in
/// between does not take the old output for this job's.
constexpr const char* kReplacing = "replaces-output";

fs::path folder_for(const fs::path& output) { return real_path(output).string() + ".checkpoints"; }

/// The number in KIND-NUMBER.h5, or nothing.
std::optional<std::uint64_t> number_of(const fs::path& file, const std::string& kind) {
  const std::string stem = file.stem();
  const std::size_t dash = stem.find('-');
  const bool digits = dash != std::string::npos && dash + 1 < stem.size() &&
                      stem.size() - dash <= 19 &&
                      stem.find_first_not_of("0123456789", dash + 1) == std::string::npos;
  if (!digits || file.extension() != ".h5" || !stem.starts_with(kind)) return std::nullopt;
  return std::stoull(stem.substr(dash + 1));
}

bool holds_work(const fs::path& folder) {
  std::error_code absent;
  return std::ranges::any_of(fs::directory_iterator(folder, absent),
                             [](const fs::path& file) { return number_of(file, "").has_value(); });
}

const fs::path& checked(const fs::path& output, IfPresent if_present) {
  // Unfinished work has a refusal of its own.
  check_output(output, if_present != IfPresent::refuse || holds_work(folder_for(output)));
  return output;
}

}  // namespace

WorkFolder::WorkFolder(const fs::path& output, IfPresent if_present)
    : output_(checked(output, if_present)),
      if_present_(if_present),
      folder_(folder_for(output)),
      lock_(folder_ / "lock", output.string()) {
  if (if_present != IfPresent::refuse) return;
  // Another job may have finished while this one waited for the lock.
  if (entries("").empty()) {
    check_output(output, false);
    return;
  }
  throw InputError(
      fmt::format("{}: there is unfinished work in {}; --resume continues it, and --overwrite "
                  "starts afresh",
                  output.string(), folder_.filename().string()));
}

bool WorkFolder::continues_output() const {
  return if_present_ == IfPresent::resume && exists(output_) && !exists(folder_ / kReplacing);
}

void WorkFolder::begin() {
  remove_files(if_present_ == IfPresent::resume);
  if (if_present_ == IfPresent::overwrite && exists(output_)) std::ofstream(folder_ / kReplacing);
}

std::vector<WorkFolder::Entry> WorkFolder::entries(const std::string& kind) const {
  std::vector<Entry> found;
  for (const fs::path& file : fs::directory_iterator(folder_)) {
    if (const auto number = number_of(file, kind)) found.push_back({*number, file});
  }
  std::sort(found.begin(), found.end(),
            [](const Entry& a, const Entry& b) { return a.number < b.number; });
  return found;
}

fs::path WorkFolder::entry_path(const fs::path& output, const std::string& kind,
                                std::uint64_t number) {
  return folder_for(output) / fmt::format("{}-{}.h5", kind, number);
}

std::unique_ptr<PendingFile> WorkFolder::new_file() {
  return std::make_unique<PendingFile>(
      output_, folder_ / fmt::format("{}-{}.tmp", lock_.owner(), ++files_made_));
}

void WorkFolder::keep(PendingFile& file, const std::string& kind, std::uint64_t number) const {
  lock_.confirm();
  file.publish_as(entry_path(output_, kind, number));
}

void WorkFolder::publish(PendingFile& file) const {
  lock_.confirm();
  file.publish();
  fs::remove(folder_ / kReplacing);
}

void WorkFolder::remove(const std::string& kind, std::uint64_t first, std::uint64_t last) const {
  for (const Entry& entry : entries(kind)) {
    if (entry.number >= first && entry.number <= last) fs::remove(entry.path);
  }
}

void WorkFolder::clear() const { remove_files(false); }

// Only files that Kelpie names are removed, whatever else a user keeps here.
void WorkFolder::remove_files(bool temporary_only) const {
  for (const fs::path& file : fs::directory_iterator(folder_)) {
    const bool kept = number_of(file, "") || file.filename() == kReplacing;
    if (file.extension() == ".tmp" || (kept && !temporary_only)) fs::remove(file);
  }
}

}  // namespace kelpie::detail
