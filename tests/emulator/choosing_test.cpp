// What a user meets on the first day with a card: old drivers, taken cards, too little memory.
#include <future>

#include "fixture.hpp"
#include "kernels/cuda/runtime.cuh"
#include "run/engine/gpu.hpp"
#include "run/run.hpp"
#include "support/thread_ranks.hpp"

namespace kelpie::detail {
namespace {

using testing::AllOf;
using testing::Each;
using testing::ElementsAre;
using testing::IsEmpty;

std::vector<Backend> chosen_on_ranks(int size, const Config& config,
                                     RanksShare shared = RanksShare::a_flock) {
  const auto scenario = make_scenario(config);
  return on_ranks(size, [&](const Ranks& ranks) {
    return choose_backend({.threads = 1}, *scenario, ranks, shared);
  });
}

auto is(Backend::Kind kind) { return testing::Field(&Backend::kind, kind); }

TEST_F(Emulated, AutoTakesTheDeviceIfThereIsOne) {
  const Simulation simulation(config_);
  EXPECT_EQ(simulation.backend(), "cuda");
  EXPECT_THAT(simulation.warnings(), IsEmpty());
}

TEST_F(Emulated, AMachineWithoutAGpuIsNoCauseForAWarning) {
  for (const emulator::Device& machine : {emulator::Device{.driver = 0}, {.cards = {}}}) {
    device() = machine;
    const Simulation simulation(config_);
    EXPECT_EQ(simulation.backend(), "cpu");
    EXPECT_THAT(simulation.warnings(), IsEmpty());
    EXPECT_THAT(error_of<RunError>([&] { Simulation(config_, {.backend = "cuda"}); }),
                HasSubstr(machine.driver == 0 ? "no NVIDIA driver" : "no GPU is visible"));
  }
}

TEST_F(Emulated, AnUnusableGpuGivesAWarningWithTheRemedy) {
  const std::vector<std::pair<emulator::Device, std::string>> cases = {
      {{.driver = 12020}, "is for CUDA 12.2, and this build for 13.0; update the driver"},
      {{.cards = {{.launching = cudaErrorNoKernelImageForDevice}}}, "CMAKE_CUDA_ARCHITECTURES"},
      {{.cards = {{.launching = cudaErrorUnsupportedPtxVersion}}}, "CMAKE_CUDA_ARCHITECTURES"},
      {{.cards = {{.choosing = cudaErrorDevicesUnavailable}}}, "a GPU for each process"},
      {{.cards = {{.bytes = 100}}}, "what else is using its memory"},
      {{.fatal_launch = 3}, "nvidia-smi"},
  };
  for (const auto& [machine, remedy] : cases) {
    device() = machine;
    EXPECT_THAT(Simulation(config_).warnings(), ElementsAre(HasSubstr(remedy)));
    device() = machine;
    Listener heard;
    EXPECT_EQ(run(config_, {}, heard).backend.name(), "cpu");
    EXPECT_THAT(heard.warnings, HasSubstr(remedy));
    device() = machine;
    EXPECT_THAT(error_of<RunError>([&] { Simulation(config_, {.backend = "cuda"}); }),
                HasSubstr(remedy));
    EXPECT_THAT(Simulation(config_, {.backend = "cpu"}).warnings(), IsEmpty());
  }
}

TEST_F(Emulated, AFlockTooLargeForTheCardGoesToTheCpuUnlessCudaWasAskedFor) {
  device().cards[0].bytes = 1'000'000;
  const Config large = Config::parse("", {"agents.count=2e4"});
  const Simulation simulation(large);
  EXPECT_EQ(simulation.backend(), "cpu");
  EXPECT_THAT(simulation.warnings(),
              ElementsAre(HasSubstr("of GPU memory, and 1 MB is available")));
  EXPECT_THAT(error_of<InputError>([&] { Simulation(large, {.backend = "cuda"}); }),
              HasSubstr("of GPU memory"));
}

TEST_F(Emulated, WhatIsSaidToFitOnTheCardDoes) {
  // Just past a power of two, a hashed table is at its largest.
  const std::vector<std::vector<std::string>> cases = {
      {"space.boundary=open"},
      {"space.boundary=open", "space.dimensions=2"},
      {"model=shepherd", "sheep.neighbours=5"},
      {"model=lattice", "space.size=300"}};
  for (const auto& overrides : cases) {
    const auto scenario = make_scenario(Config::parse("agents.count = 66000", overrides));
    device().cards[0].bytes = static_cast<std::size_t>(scenario->device_bytes());
    EXPECT_NO_THROW(scenario->cuda_engine()->load(scenario->start({}))) << overrides.back();
  }
}

TEST_F(Emulated, ATakenCardIsPassedOverOnEveryThread) {
  device().cards = {{.choosing = cudaErrorDevicesUnavailable}, {}};
  for (const std::string model : {"boids", "shepherd", "lattice"}) {
    Simulation simulation(Config::parse("agents.count = 20", {"model=" + model}));
    EXPECT_EQ(simulation.backend(), "cuda");
    const State start = std::async(std::launch::async, [&] { return simulation.state(); }).get();
    std::async(std::launch::async, [&] { simulation.set_state(start); }).get();
    std::async(std::launch::async, [&] { simulation.advance(2); }).get();
    EXPECT_EQ(simulation.steps_taken(), 2U);
  }
}

TEST_F(Emulated, RanksFindTheFreeCards) {
  device().cards = {
      {.choosing = cudaErrorDevicesUnavailable}, {.exclusive = true}, {.exclusive = true}};
  const std::vector<Backend> chosen = chosen_on_ranks(2, config_);
  EXPECT_THAT(chosen, Each(is(Backend::Kind::cuda)));
  EXPECT_EQ((std::set{chosen[0].device, chosen[1].device}), (std::set{1, 2}));
}

TEST_F(Emulated, IfOneRankHasNoCardNoneTakesOne) {
  device().cards = {{.exclusive = true}};
  EXPECT_THAT(chosen_on_ranks(2, config_),
              Each(AllOf(is(Backend::Kind::cpu),
                         testing::Field(&Backend::warning, AllOf(HasSubstr("on rank "),
                                                                 HasSubstr("exclusive mode"))))));
  device().cards = {{.exclusive = true}};
  const auto scenario = make_scenario(config_);
  const auto refusal = [&](const Ranks& ranks) {
    return error_of<RunError>([&] { choose_backend({"cuda", 1}, *scenario, ranks); });
  };
  EXPECT_THAT(on_ranks(2, refusal), Each(HasSubstr("exclusive mode")));
}

TEST_F(Emulated, RanksDivideTheMemoryOfACardThatTheyShare) {
  const Config config = Config::parse("agents.count = 100_000");
  const emulator::Card card = {
      .bytes = static_cast<std::size_t>(1.2 * make_scenario(config)->device_bytes())};
  for (const RanksShare shared : {RanksShare::a_flock, RanksShare::a_sweep}) {
    device().cards = {card, card};
    EXPECT_THAT(chosen_on_ranks(2, config, shared), Each(is(Backend::Kind::cuda)));
    device().cards = {card};
    EXPECT_THAT(
        chosen_on_ranks(2, config, shared),
        Each(AllOf(is(Backend::Kind::cpu),
                   testing::Field(&Backend::warning, HasSubstr("GPU memory on each rank")))));
  }
}

TEST_F(Emulated, AHandledLackOfMemoryIsNotBlamedOnTheNextScan) {
  Simulation simulation(config_, {.backend = "cuda"});
  EXPECT_THROW(device_array<char>(2'000'000'000), DeviceError);
  EXPECT_EQ(cudaPeekAtLastError(), cudaSuccess);
  // The calling program may leave one behind too.
  void* memory = nullptr;
  EXPECT_EQ(cudaMalloc(&memory, 2'000'000'000), cudaErrorMemoryAllocation);
  simulation.advance(2);
  EXPECT_EQ(simulation.steps_taken(), 2U);
}

TEST_F(Emulated, ADeviceThatDisagreesWithTheCpuIsRefused) {
  device().corrupts_copies = true;
  EXPECT_THAT(error_of<RunError>([&] { Simulation(config_, {}); }), HasSubstr("disagree"));
}

TEST_F(Emulated, TheCheckAtTheStartTakesEveryKernelThatTheRunDoes) {
  const std::vector<std::vector<std::string>> cases = {
      {"boids.nearest=3", "predators.count=60"},
      {"boids.view=cone", "space.dimensions=2"},
      {"space.size=[100, 100, 3]"},
      {"model=school", "school.rule=follow", "school.view_radius=2", "space.size=50"},
      {"model=lattice", "space.size=100", "lattice.tourists=3"},
      {"model=shepherd", "agents.count=50"},
      {"model=shepherd", "sheep.neighbours=5", "dogs.strategy=local"},
      {"model=shepherd", "dogs.strategy=gather", "dogs.count=20"},
      {"model=shepherd", "agents.count=4200", "sheep.neighbours=900", "sheep.dog_radius=1"},
      {"model=shepherd", "agents.count=50", "dogs.strategy=gather", "dogs.count=60"},
  };
  for (const auto& overrides : cases) {
    const auto scenario = make_scenario(Config::parse("agents.count = 800", overrides));
    device().kernels.clear();
    check_cuda_against_cpu(*scenario, {});
    const std::set<const void*> checked = device().kernels;
    const auto engine = scenario->cuda_engine();
    engine->load(scenario->start({}));
    engine->advance(1);
    EXPECT_EQ(device().kernels, checked) << scenario->config().to_toml();
  }
}

TEST_F(Emulated, TheCheckOfASplitFlockTakesTheKernelsThatPassAgents) {
  const auto scenario = make_scenario(config_);
  check_cuda_against_cpu(*scenario, {}, true);
  const std::set<const void*> checked = device().kernels;
  on_ranks(2, [&](const Ranks& ranks) {
    const auto engine = make_engine(*scenario, {Backend::Kind::cuda, {}, ""}, ranks);
    engine->load(scenario->start({1, ranks}));
    engine->advance(2);
    return 0;
  });
  EXPECT_EQ(device().kernels, checked);
}

TEST_F(Emulated, TheAgentsOfTheCheckMeetHoweverLargeTheField) {
  for (const std::string model : {"boids", "shepherd"}) {
    const auto trial = make_scenario(
        make_scenario(Config::parse("agents.count = 1e6\nspace.size = 1e4", {"model=" + model}))
            ->trial());
    State before = trial->start({});
    trial->crowd(before);
    const auto engine = trial->cpu_engine({});
    engine->load(before);
    engine->advance(1);
    State after;
    engine->read(after);
    std::size_t turned = 0;
    for (std::size_t i = 0; i < before.flock; ++i)
      turned += after.velocity[i * after.dimensions] != before.velocity[i * after.dimensions];
    // A sheep out of a dog's reach moves one time in twenty, so look at the one beside the dog.
    if (model == "shepherd") {
      EXPECT_LT(after.velocity[0], 0);
    } else {
      EXPECT_GT(turned, before.flock * 9 / 10);
    }
  }
}

TEST_F(Emulated, AForkedProcessIsToldToUseSpawn) {
  Simulation inherited(config_, {"cuda", 1});
  const auto in_child = [&] {
    const std::string said[] = {error_of<RunError>([&] { inherited.advance(1); }),
                                error_of<RunError>([&] { static_cast<void>(inherited.state()); }),
                                error_of<RunError>([&] {
                                  Simulation(config_, {"cuda", 1});
                                }),
                                Simulation(config_, {"auto", 1}).warnings().at(0)};
    std::_Exit(static_cast<int>(std::count_if(said, said + 4, [](const std::string& line) {
      return line.find("with spawn") != std::string::npos;
    })));
  };
  GTEST_FLAG_SET(death_test_style, "fast");
  EXPECT_EXIT(in_child(), testing::ExitedWithCode(4), "");
  inherited.advance(1);
}

}  // namespace
}  // namespace kelpie::detail
