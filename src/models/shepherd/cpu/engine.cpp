#include "models/shepherd/cpu/engine.hpp"

#include <optional>

#include "kernels/cpu/buffer.hpp"
#include "kernels/cpu/team.hpp"
#include "models/shepherd/cpu/herd_rows.hpp"
#include "models/shepherd/large_step.hpp"

namespace kelpie::detail {
namespace {

class CpuHerd final : public Engine {
 public:
  CpuHerd(const herding::HerdSetup& setup, const CpuOptions& options)
      : on_grid_(setup.on_grid), options_(options), host_(setup.shape), herd_(host_.view()) {
    if (!on_grid_) workspace_ = Buffer<float>(herd_workspace(herd_.padded(), herd_.dogs));
    if (on_grid_ && herding::HerdRows::suit(herd_)) herd_.rows = &rows_.emplace(setup, threads_);
    for (int s = 0; on_grid_ && !rows_ && s < 2; ++s) {
      herding::Cells& cells = herd_.cells[s];
      const std::size_t count = s == 0 ? herd_.sheep : herd_.dogs;
      cells.start = starts_[s].reserve(starts_in(cells));
      cells.arrival = arrivals_[s].reserve(count);
      cells.entries = entries_[s].reserve(count);
    }
  }

  void load(const State& state) override {
    host_.load(state);
    if (rows_) rows_->start_from(herd_);
  }

  void advance(std::uint64_t steps) override {
    with_simd(options_.simd, [&]<Simd kSimd>() {
      if (!on_grid_) return advance_small_herd<kSimd>(herd_, steps, workspace_.aligned());
      if (rows_) return advance_herd_in_rows<kSimd>(herd_, *rows_, steps, team_);
      advance_herd_in_cells<kSimd>(herd_, steps, team_);
    });
  }

  std::function<void()> start_read(State& into) override {
    host_.store(into);
    return {};
  }

  void steer(std::span<const float> steps) override {
    for (std::size_t k = 0; k < herd_.dogs; ++k)
      herd_.dog[k].velocity = {steps[2 * k], steps[2 * k + 1]};
  }

  [[nodiscard]] std::uint64_t step() const override { return herd_.record->step; }
  [[nodiscard]] Ending ending() const override {
    return herd_.finished() ? Ending::success : Ending::none;
  }

  int use_threads(int threads) override { return team_ = std::min(threads, threads_); }

 private:
  bool on_grid_;
  CpuOptions options_;
  herding::HostHerd host_;
  herding::Herd herd_;
  int threads_ = on_grid_ ? team_size(options_.threads, herd_.sheep, 1000) : 1;
  int team_ = threads_;
  Buffer<float> workspace_;
  std::optional<herding::HerdRows> rows_;
  Buffer<std::uint32_t> starts_[2];
  Buffer<std::uint32_t> arrivals_[2];
  Buffer<herding::Cells::Entry> entries_[2];
};

}  // namespace

std::unique_ptr<Engine> make_cpu_herd(const herding::HerdSetup& setup, const CpuOptions& options) {
  return std::make_unique<CpuHerd>(setup, options);
}

}  // namespace kelpie::detail
