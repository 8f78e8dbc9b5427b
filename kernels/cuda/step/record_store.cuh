#pragma once

#include "kernels/cuda/step/pass.cuh"

namespace kelpie::detail {

/// Room on the device for agents on their way to or from the host.
class RecordStore {
 public:
  explicit RecordStore(int properties) : properties_each_(properties) {}

  [[nodiscard]] DeviceRecords view() const {
    return {agents_.get(), properties_.get(), count_.get()};
  }
  [[nodiscard]] std::size_t room() const { return room_; }

  /// Empties it, and makes room for that many.
  void reset(std::size_t count, const Stream& stream) {
    stream.fill_bytes(count_.get(), 0, 1);
    if (count <= room_) return;
    room_ = count + count / 8;
    agents_ = device_array<AgentRecord>(room_);
    properties_ = device_array<float>(room_ * properties_each_);
  }

  void upload(const AgentRecords& records, const Stream& stream) {
    reset(records.size(), stream);
    stream.copy(agents_.get(), records.agents.data(), records.size());
    stream.copy(properties_.get(), records.properties.data(), records.properties.size());
    stream.wait();
  }

  [[nodiscard]] AgentRecords download(const Stream& stream) const {
    std::uint32_t count = 0;
    stream.copy(&count, count_.get(), 1);
    stream.wait();
    AgentRecords taken = {std::vector<AgentRecord>(count),
                          std::vector<float>(count * properties_each_)};
    stream.copy(taken.agents.data(), agents_.get(), count);
    stream.copy(taken.properties.data(), properties_.get(), taken.properties.size());
    stream.wait();
    return taken;
  }

 private:
  std::size_t properties_each_;
  std::size_t room_ = 0;
  DeviceArray<AgentRecord> agents_;
  DeviceArray<float> properties_;
  DeviceArray<std::uint32_t> count_ = device_array<std::uint32_t>(1);
};

}  // namespace kelpie::detail
