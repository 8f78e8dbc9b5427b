#pragma once

#include "kernels/common/engine.hpp"

namespace kelpie::detail {

/// An engine that adds one job to another, and passes on every call that it does not override.
template <class Inner = Engine>
class EngineWrapper : public Engine {
 public:
  explicit EngineWrapper(std::unique_ptr<Inner> inner) : inner_(std::move(inner)) {}

  void load(const State& state) override { inner_->load(state); }
  void advance(std::uint64_t steps) override { inner_->advance(steps); }
  void advance_phase() override { inner_->advance_phase(); }
  void read_history(State& into) override { inner_->read_history(into); }
  std::function<void()> start_read(State& into) override { return inner_->start_read(into); }
  std::optional<FlockView> show() override { return inner_->show(); }
  bool use_rule(const CompiledRule& rule) override { return inner_->use_rule(rule); }
  void steer(std::span<const float> steps) override { inner_->steer(steps); }
  [[nodiscard]] std::uint64_t step() const override { return inner_->step(); }
  [[nodiscard]] Ending ending() const override { return inner_->ending(); }
  int use_threads(int threads) override { return inner_->use_threads(threads); }

 protected:
  std::unique_ptr<Inner> inner_;
};

}  // namespace kelpie::detail
