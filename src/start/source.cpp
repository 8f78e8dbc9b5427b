#include "start/source.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "base/text.hpp"
#include "kelpie/error.hpp"

namespace kelpie::detail {
namespace {

void add_once(std::vector<std::string>& lines, const std::string& line) {
  if (std::find(lines.begin(), lines.end(), line) == lines.end()) lines.push_back(line);
}

}  // namespace

void Remarks::note(const std::string& clause) { add_once(notes, clause); }

void Remarks::warn(const std::string& line) { add_once(warnings, line); }

void refuse_file(const StartRequest& request, const std::string& cause, std::size_t line) {
  throw InputError(
      fmt::format("{}{}: {}", request.name(), line > 0 ? fmt::format(":{}", line) : "", cause));
}

std::size_t chosen_frame(const StartRequest& request, std::size_t frames) {
  if (frames == 0) refuse_file(request, "it has no frames");
  const auto count = static_cast<std::int64_t>(frames);
  const std::int64_t wanted = request.frame.value_or(-1);
  if (wanted < -count || wanted >= count) {
    refuse_file(request, fmt::format("it has {}, so agents.frame must be from {} to {}, not {}",
                                     counted(frames, "frame"), -count, count - 1, wanted));
  }
  return wanted < 0 ? wanted + count : wanted;
}

Triple velocity_of_move(const Triple& from, const Triple& to, double time, const FileBox& box) {
  Triple move = {};
  for (std::size_t d = 0; d < move.size(); ++d) {
    move[d] = to[d] - from[d];
    if (!std::isfinite(move[d] / time)) return FileAgent().velocity;
  }
  move = box.shortest(move);
  return {move[0] / time, move[1] / time, move[2] / time};
}

std::string counted(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string listed(const std::vector<std::string>& names) {
  constexpr std::size_t kMostShown = 12;
  std::vector<std::string> shown;
  for (std::size_t k = 0; k < std::min(names.size(), kMostShown); ++k)
    shown.push_back(in_quotes(names[k]));
  if (names.size() > kMostShown) shown.push_back(fmt::format("{} more", names.size() - kMostShown));
  return fmt::format("{}", fmt::join(shown, ", "));
}

}  // namespace kelpie::detail
