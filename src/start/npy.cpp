#include <fmt/format.h>
#include <fmt/ranges.h>

#include "base/npy_file.hpp"
#include "base/text.hpp"
#include "start/array_source.hpp"

namespace kelpie::detail {
namespace {

class NpySource final : public ArraySource {
 public:
  NpySource(const StartRequest& request, Remarks& remarks)
      : ArraySource(request, remarks), file_(request.path) {
    const std::vector<std::size_t>& sizes = file_.shape();
    if (sizes.size() < 2 || sizes.size() > 3 || file_.size() == 0 || sizes.back() > 10'000) {
      refuse_file(request_, fmt::format("its shape is ({}); it must be (agents, columns) or "
                                        "(frames, agents, columns)",
                                        fmt::join(sizes, ", ")));
    }
    std::copy(sizes.rbegin(), sizes.rend(), shape_.rbegin());
    agents_ = shape_[1];
    columns_ = columns_in_order(shape_[2], request, 0);
    axes = static_cast<int>(columns_.position.size());
    remarks.note(fmt::format("positions from columns {}", fmt::join(columns_.position, ", ")));
    if (!columns_.velocity.empty())
      remarks.note(fmt::format("velocities from {}", fmt::join(columns_.velocity, ", ")));
    if (const std::size_t ignored = shape_[2] - columns_.all_used().size(); ignored > 0)
      remarks.note("ignored " + counted(ignored, "column"));
    choose_frame(shape_[0]);
    if (columns_.velocity.empty() && frame_ > 0) use_frame_before(1);
  }

 private:
  Vectors read(const std::vector<int>& columns, std::size_t frame, std::size_t first,
               std::size_t count) {
    const auto [frames, agents, width] = shape_;
    const bool by_columns = file_.is_by_columns();
    Vectors vectors(columns.empty() ? 0 : count);
    for (std::size_t d = 0; d < columns.size(); ++d) {
      const std::size_t item = by_columns ? frame + frames * (first + agents * columns[d])
                                          : (frame * agents + first) * width + columns[d];
      const std::vector<double> numbers = file_.read(item, count, by_columns ? frames : width);
      for (std::size_t i = 0; i < count; ++i) vectors[i][d] = numbers[i];
    }
    return vectors;
  }

  Vectors positions(std::size_t frame, std::size_t first, std::size_t count) override {
    return read(columns_.position, frame, first, count);
  }
  Vectors velocities(std::size_t first, std::size_t count) override {
    return read(columns_.velocity, frame_, first, count);
  }

  NpyFile file_;
  std::array<std::size_t, 3> shape_ = {1, 1, 1};
  TableColumns columns_;
};

}  // namespace

std::unique_ptr<AgentSource> open_npy(const StartRequest& request, Remarks& remarks) {
  return std::make_unique<NpySource>(request, remarks);
}

}  // namespace kelpie::detail
