#include "run/engine/machine.hpp"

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

TEST(Cores, AQuotaOnAnyControlGroupAboveLimitsThem) {
  const TemporaryFolder root;
  EXPECT_EQ(own_cores(root / "").quota, INFINITY);
  root.write("proc/self/cgroup", "0::/pod/job\n");
  root.write("sys/fs/cgroup/pod/job/cpu.max", "max 100000\n");
  root.write("sys/fs/cgroup/pod/cpu.max", "250000 100000\n");
  EXPECT_EQ(own_cores(root / "").quota, 2.5);

  root.write("proc/self/cgroup", "6:cpuset:/other\n5:cpu,cpuacct:/job\n");
  root.write("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "-1\n");
  root.write("sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n");
  root.write("sys/fs/cgroup/cpu/job/cpu.cfs_quota_us", "400000\n");
  root.write("sys/fs/cgroup/cpu/job/cpu.cfs_period_us", "100000\n");
  EXPECT_EQ(own_cores(root / "").quota, 4);
}

TEST(Cores, AreDividedAmongTheRanksThatShareThem) {
  const CoreClaim first_socket = {.mask = 0xffff, .cores = 16};
  const CoreClaim second_socket = {.mask = 0xffff0000, .cores = 16};
  const CoreClaim elsewhere = {.node = 1, .mask = 0xffff, .cores = 16};
  const std::vector all = {first_socket, first_socket, first_socket, second_socket, elsewhere};
  EXPECT_EQ(share_of_cores(first_socket, all), 5);
  EXPECT_EQ(share_of_cores(second_socket, all), 16);

  const CoreClaim limited = {.mask = 0xffff, .cores = 16, .quota = 4.5, .quota_group = 7};
  EXPECT_EQ(share_of_cores(limited, {limited}), 4);
  EXPECT_EQ(share_of_cores(limited, {limited, limited}), 2);
  EXPECT_EQ(share_of_cores(limited, std::vector(9, limited)), 1);
}

}  // namespace
}  // namespace kelpie::detail
