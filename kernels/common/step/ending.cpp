#include "kernels/common/step/ending.hpp"

#include "kernels/common/engine_wrapper.hpp"

namespace kelpie::detail {
namespace {

class KeptEnding final : public EngineWrapper<> {
 public:
  using EngineWrapper::EngineWrapper;

  void load(const State& state) override {
    inner_->load(state);
    loaded_ = ending_in(state);
    others_memory_ = std::max<std::size_t>(state.memory.size(), 1) - 1;
  }

  void advance(std::uint64_t steps) override {
    if (!finished()) inner_->advance(steps);
  }

  std::function<void()> start_read(State& into) override {
    std::function<void()> complete = inner_->start_read(into);
    into.memory.resize(others_memory_);
    into.memory.push_back(static_cast<double>(ending()));
    return complete;
  }

  [[nodiscard]] Ending ending() const override { return std::max(loaded_, inner_->ending()); }

 private:
  Ending loaded_ = Ending::none;
  std::size_t others_memory_ = 0;
};

}  // namespace

std::unique_ptr<Engine> with_ending(const Uses& uses, std::unique_ptr<Engine> engine) {
  if (!uses.finishes) return engine;
  return std::make_unique<KeptEnding>(std::move(engine));
}

}  // namespace kelpie::detail
