// Control of the emulated GPU. Its memory comes from the heap, filled with rubbish, so that
// AddressSanitizer sees every stray index. Blocks and their threads run in shuffled order.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

namespace emulator {

struct Device {
  std::uint64_t allocations = 0;
  std::uint64_t live_allocations = 0;
  std::uint64_t host_waits = 0;
  std::uint64_t launches = 0;
  /// Calls that could report an error, and the one among them that is to fail.
  std::uint64_t calls = 0;
  std::uint64_t failing_call = 0;
  bool has_driver = true;
  /// Flips a bit in every copy to the host, as a faulty card might.
  bool corrupts_copies = false;
};

Device& device();

/// Runs one block. Returns false if some threads ended while others waited at a barrier.
bool run_block(unsigned threads, const std::function<void()>& thread);

/// The order in which to run `count` things, different each time.
std::vector<unsigned> shuffled(unsigned count);

}  // namespace emulator
