// The emulator must catch the faults it is there to catch, and the CUDA engine must keep the
// promises that only the emulator can observe.
#include "fixture.hpp"
#include "kernels/cpu/step/flock_engine.hpp"
#include "kernels/cuda/backend.hpp"
#include "kernels/cuda/runtime.cuh"
#include "models/common/flock_scenario.hpp"

namespace kelpie::detail {
namespace {

constexpr unsigned kThreads = 64;
enum class Fault { none, dropped_barrier, barrier_in_branch, off_by_one };

__global__ void reverse(int* values, Fault fault) {
  auto& staged = static_shared_memory<int[kThreads]>();
  staged[threadIdx.x] = values[threadIdx.x];
  if (fault == Fault::barrier_in_branch && threadIdx.x == 7) return;
  if (fault != Fault::dropped_barrier) __syncthreads();
  values[kThreads - threadIdx.x - (fault == Fault::off_by_one ? 0 : 1)] = staged[threadIdx.x];
}

bool reverses(Fault fault) {
  std::vector<int> values(kThreads);
  for (unsigned i = 0; i < kThreads; ++i) values[i] = static_cast<int>(i);
  const std::vector<int> expected(values.rbegin(), values.rend());
  const Stream stream;
  const auto on_device = device_array<int>(kThreads);
  stream.copy(on_device.get(), values.data(), kThreads);
  stream.launch(reverse, {1, kThreads}, on_device.get(), fault);
  stream.copy(values.data(), on_device.get(), kThreads);
  stream.wait();
  return values == expected;
}

TEST_F(Emulated, RunsACorrectKernel) { EXPECT_TRUE(reverses(Fault::none)); }

TEST_F(Emulated, CatchesADroppedBarrier) { EXPECT_FALSE(reverses(Fault::dropped_barrier)); }

TEST_F(Emulated, CatchesABarrierThatOneThreadSkips) {
  EXPECT_THAT(error_of<RunError>([] { reverses(Fault::barrier_in_branch); }), HasSubstr("barrier"));
}

TEST_F(Emulated, CatchesAnIndexOffByOne) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_DEATH(reverses(Fault::off_by_one), "heap-buffer-overflow");
}

TEST_F(Emulated, ShowsAMissingWait) {
  const Stream stream;
  int value = 0;
  stream.fill_bytes(&value, 0xff, 1);
  EXPECT_EQ(value, 0);
  stream.wait();
  EXPECT_EQ(value, -1);
}

TEST_F(Emulated, StepsNeitherAllocateNorWait) {
  Simulation simulation(config_, {.backend = "cuda"});
  simulation.advance(1);  // The first is looked at for rounding.
  const emulator::Device before = emulator::device();
  simulation.advance(10);
  EXPECT_EQ(emulator::device().allocations, before.allocations);
  EXPECT_EQ(emulator::device().host_waits, before.host_waits + 1)
      << "one wait, after the last step";
  EXPECT_EQ(emulator::device().launches, before.launches + std::uint64_t{10} * 2 + 1);
}

TEST_F(Emulated, SmallFlocksAndHerdsReplayAGraph) {
  const std::vector<std::vector<std::string>> cases = {
      {"agents.count=40", "space.size=9", "predators.count=2", "boids.noise=1"},
      {"model=shepherd", "agents.count=700", "sheep.neighbours=3", "sheep.dog_radius=5"}};
  for (const auto& overrides : cases) {
    Simulation on_gpu(Config::parse("", overrides), {.backend = "cuda"});
    on_gpu.advance(19);
    const emulator::Device before = device();
    on_gpu.advance(32);
    EXPECT_EQ(device().launches, before.launches);
    EXPECT_EQ(device().replays, before.replays + 2);

    Simulation on_cpu(Config::parse("", overrides), {.backend = "cpu"});
    on_cpu.advance(51);
    EXPECT_TRUE(on_gpu.state() == on_cpu.state());
  }
}

TEST_F(Emulated, AGraphIsNotReplayedOnOtherAgents) {
  const FlockSetup setup = as_flock(*make_scenario(config_)).setup();
  const auto stepped = [](FlockEngine& engine) {
    std::uint32_t id = 0;
    const auto add_and_advance = [&](std::size_t count) {
      std::vector<AgentRecord> agents(count);
      for (AgentRecord& agent : agents) {
        agent = {{0.1F * static_cast<float>(id), 0, 0}, {0, 1, 0}, id};
        ++id;
      }
      engine.add(0, {agents, {}});
      engine.advance(16);
    };
    engine.clear(0);
    add_and_advance(8);
    engine.clear(0);
    add_and_advance(9);
    engine.own(0, {});
    add_and_advance(1);
    std::map<std::uint32_t, float> heights;
    for (const AgentRecord& agent : engine.select(0, {}).agents)
      heights[agent.id] = agent.position[1];
    return heights;
  };
  EXPECT_EQ(stepped(*make_cuda_flock(setup)), stepped(*make_cpu_flock(setup, {})));
}

TEST_F(Emulated, KernelsReadTheDevicesCopyOfTheObstacles) {
  const Config config = Config(config_).set("obstacles.spheres", "[[0, 0, 0, 1]]");
  const auto scenario = make_scenario(config);
  const FlockSetup setup = as_flock(*scenario).setup();
  const auto engine = make_cuda_flock(setup);
  engine->load(scenario->start({}));
  // A real card cannot read the host's at all.
  const std::span<const std::byte> bytes = setup.obstacles.bytes();
  std::memset(const_cast<std::byte*>(bytes.data()), 0, bytes.size());
  engine->advance(2);
  State state;
  engine->read(state);
  Simulation expected(config, {.backend = "cpu"});
  expected.advance(2);
  EXPECT_TRUE(state == expected.state());
}

TEST_F(Emulated, ALaunchDoesNotCarryTheObstacles) {
  for (const std::string model : {"boids", "school"}) {
    Simulation(
        Config::parse("agents.count = 9\nobstacles.spheres = [[0, 0, 0, 1]]", {"model=" + model}),
        {.backend = "cuda"})
        .advance(1);
  }
  EXPECT_LT(device().most_parameter_bytes, 1536U);
}

template <std::size_t kBytes>
void take_parameters(std::array<char, kBytes> /*bytes*/) {}

template <int kHalves>
void take_shared_memory() {
  static_shared_memory<std::array<char, 24 * 1024>>();
  if (kHalves > 1) static_shared_memory<std::array<float, 6 * 1024>>();
  if (kHalves > 2) static_shared_memory<int>();
}

TEST_F(Emulated, AKernelHasACardsRoomForParametersAndSharedMemory) {
  const Stream stream;
  stream.for_each(1, take_parameters<4096>, std::array<char, 4096>());
  EXPECT_THROW(stream.for_each(1, take_parameters<4097>, std::array<char, 4097>()), DeviceError);
  stream.for_each(1, take_shared_memory<2>);
  stream.wait();
  stream.for_each(1, take_shared_memory<3>);
  EXPECT_THROW(stream.wait(), DeviceError);
}

TEST_F(Emulated, AFrameInFlightIsNotDisturbedByLaterSteps) {
  const auto scenario = make_scenario(config_);
  const auto engine = scenario->cuda_engine();
  engine->load(scenario->start({}));
  engine->advance(3);
  State frame;
  const std::uint64_t waits = emulator::device().host_waits;
  const auto complete = engine->start_read(frame);
  EXPECT_EQ(emulator::device().host_waits, waits);
  engine->advance(5);
  complete();

  Simulation expected(config_, {.backend = "cpu"});
  expected.advance(3);
  EXPECT_TRUE(frame == expected.state());
}

TEST_F(Emulated, EveryCallIsChecked) {
  const Config config = Config::parse("", {"agents.count=4"});
  const auto use_device = [&] {
    Simulation simulation(config, {.backend = "cuda"});
    simulation.advance(17);
    static_cast<void>(simulation.state());
  };
  use_device();
  const std::uint64_t calls = emulator::device().calls;
  ASSERT_GT(calls, 100U);
  for (std::uint64_t call = 1; call <= calls; ++call) {
    emulator::device() = {.failing_call = call};
    EXPECT_THAT(error_of<RunError>(use_device), HasSubstr("emulated failure")) << "call " << call;
    EXPECT_EQ(emulator::device().live_allocations, 0U) << "call " << call;
  }
}

}  // namespace
}  // namespace kelpie::detail
