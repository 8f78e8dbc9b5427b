#pragma once

#include <gmock/gmock.h>

#include <atomic>

#include "base/monitor.hpp"
#include "device.hpp"
#include "run/engine/backend.hpp"
#include "support/errors.hpp"

namespace kelpie::detail {

using emulator::device;
using testing::HasSubstr;

/// Each test starts with one healthy card.
class Emulated : public testing::Test {
 protected:
  void SetUp() override { device() = {}; }
  void TearDown() override {
    device() = {};
    static_cast<void>(cudaSetDevice(0));
  }
  const Config config_ = Config::parse("", {"agents.count=40", "space.size=5"});
};

struct Listener : Monitor {
  void note(const std::string& line) override { notes += line + "\n"; }
  void warn(const std::string& line) override { warnings += line + "\n"; }
  bool should_stop() override { return stop; }

  std::string notes;
  std::string warnings;
  std::atomic<bool> stop = false;
};

}  // namespace kelpie::detail
