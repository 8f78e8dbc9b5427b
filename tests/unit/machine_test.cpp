#include "run/machine.hpp"

#include <gtest/gtest.h>

#include "support/temporary_folder.hpp"

namespace kelpie::detail {
namespace {

TEST(AvailableMemory, IsTheLeastOfTheSystemsAndEveryControlGroupAbove) {
  const TemporaryFolder root;
  root.write("proc/meminfo", "MemTotal: 9000 kB\nMemAvailable:    8000 kB\n");
  EXPECT_EQ(available_memory(root / ""), 8'192'000);

  root.write("proc/self/cgroup", "0::/slurm/job_7/step_0\n");
  root.write("sys/fs/cgroup/slurm/job_7/step_0/memory.max", "max\n");
  root.write("sys/fs/cgroup/slurm/job_7/memory.max", "5000000\n");
  EXPECT_EQ(available_memory(root / ""), 5'000'000);

  root.write("proc/self/cgroup", "5:cpu:/other\n4:memory:/job_8\n0::/\n");
  root.write("sys/fs/cgroup/memory/job_8/memory.limit_in_bytes", "3000000\n");
  EXPECT_EQ(available_memory(root / ""), 3'000'000);
}

}  // namespace
}  // namespace kelpie::detail
