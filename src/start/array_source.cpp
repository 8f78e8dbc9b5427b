#include "start/array_source.hpp"

#include <fmt/format.h>

namespace kelpie::detail {

void ArraySource::choose_frame(std::size_t frames) {
  if (request_.all_rows && frames > 1)
    refuse_file(request_, "agents.frame = \"all\" is for tables; choose one of its frames");
  frame_ = chosen_frame(request_, frames);
  if (frames > 1) remarks_.note(fmt::format("in frame {} of {}", frame_, counted(frames, "frame")));
}

void ArraySource::use_frame_before(double time) {
  time_since_before_ = time;
  remarks_.note(fmt::format("velocities from the frame before, over a time of {:g}", time));
}

void ArraySource::for_each(const Visit& visit) {
  constexpr std::size_t kAtOnce = 1U << 16U;
  const auto require_finite = [&](const std::array<double, 3>& vector, std::size_t agent) {
    if (std::all_of(vector.begin(), vector.end(),
                    [](double x) { return std::abs(x) < 0x1.ffffffp127; }))
      return;
    refuse_file(request_, fmt::format("agent {} is not finite in frame {}; agents.frame chooses "
                                      "another",
                                      agent, frame_));
  };
  for (std::size_t first = 0; first < agents_; first += kAtOnce) {
    const std::size_t count = std::min(kAtOnce, agents_ - first);
    const Vectors here = positions(frame_, first, count);
    const Vectors before = time_since_before_ ? positions(frame_ - 1, first, count) : Vectors();
    const Vectors moving = velocities(first, count);
    const std::vector<std::int64_t> kinds = species(first, count);
    const std::vector<double> own = properties(first, count);
    const std::size_t each = own.size() / count;
    const std::vector<bool> empty = absent(first, count);
    for (std::size_t i = 0; i < count; ++i) {
      if (!empty.empty() && empty[i]) continue;
      const std::string kind = kinds.empty() ? "" : std::to_string(kinds[i]);
      FileAgent agent = {.position = here[i],
                         .species = kind,
                         .properties = std::span(own).subspan(i * each, each)};
      require_finite(here[i], first + i);
      if (!moving.empty()) require_finite(agent.velocity = moving[i], first + i);
      if (!before.empty())
        agent.velocity = velocity_of_move(before[i], here[i], *time_since_before_,
                                          FileBox::of_periods(request_.period));
      visit(agent);
    }
  }
}

}  // namespace kelpie::detail
