// A flock split over ranks, which here are threads, so that the CUDA engine takes part too. The
// command-line tests do the same under MPI.
#include <barrier>
#include <thread>

#include "ranks/split_flock.hpp"
#include "run/backend.hpp"
#include "support/backends.hpp"

namespace kelpie::detail {
namespace {

class ThreadRanks final : public Ranks {
 public:
  struct Shared {
    explicit Shared(int size) : meeting(size), mail(size, std::vector<std::string>(size)) {}
    std::barrier<> meeting;
    std::vector<std::vector<std::string>> mail;  ///< By receiver, then sender.
  };

  ThreadRanks(Shared& shared, int rank) : shared_(shared) {
    rank_ = rank;
    size_ = static_cast<int>(shared.mail.size());
  }

 private:
  void exchange_items(const void* items, std::size_t item_bytes,
                      const std::vector<std::size_t>& counts, bool same_to_all,
                      const Room& room) const override {
    const char* next = static_cast<const char*>(items);
    for (int r = 0; r < size_; ++r) {
      shared_.mail[r][rank_].assign(next, next + counts[r] * item_bytes);
      if (!same_to_all) next += counts[r] * item_bytes;
    }
    shared_.meeting.arrive_and_wait();
    std::string all;
    for (const std::string& letter : shared_.mail[rank_]) all += letter;
    std::copy(all.begin(), all.end(), static_cast<char*>(room(all.size() / item_bytes)));
    shared_.meeting.arrive_and_wait();
  }

  Shared& shared_;
};

State split_over(int size, const Config& config, const Hardware& hardware) {
  const auto scenario = make_scenario(config);
  const Backend backend = choose_backend(hardware, *scenario);
  ThreadRanks::Shared shared(size);
  std::vector<State> portions(size);
  std::vector<std::thread> threads;
  for (int rank = 0; rank < size; ++rank) {
    threads.emplace_back([&, rank] {
      const ThreadRanks ranks(shared, rank);
      const auto engine = make_engine(*scenario, {backend.kind, {1, backend.cpu.simd}, ""}, ranks);
      engine->load(scenario->start({1, ranks}));
      engine->advance(config.integer("steps"));
      engine->read(portions[rank]);
    });
  }
  for (std::thread& thread : threads) thread.join();
  State whole = portions[0];
  for (int rank = 1; rank < size; ++rank) {
    whole.position.insert(whole.position.end(), portions[rank].position.begin(),
                          portions[rank].position.end());
    whole.velocity.insert(whole.velocity.end(), portions[rank].velocity.begin(),
                          portions[rank].velocity.end());
  }
  return whole;
}

KELPIE_ON_EACH_BACKEND(Split);

TEST_P(Split, AnyNumberOfRanksGivesTheSameBits) {
  const std::vector<std::vector<std::string>> cases = {
      {"predators.count=30"},
      {"space.size=[8, 60, 3]", "wind.uniform=[0, 9, 0]", "boids.dt=0.5"},
      {"space.boundary=open", "predators.count=4", "wind.uniform=[0, 0, 9]", "boids.dt=0.5"},
      {"space.dimensions=2", "space.size=40", "agents.velocity_spread=300"},
      {"space.size=3", "agents.count=40"},
      {"agents.count=2", "predators.count=1"},
      {"agents.count=0", "steps=11"},
      {"model=school", "space.boundary=fence", "leaders.share=0.5"},
  };
  for (const auto& overrides : cases) {
    const Config config =
        Config::parse("steps = 24\nagents.count = 500\nspace.size = 20", overrides);
    const State expected = final_state(config);
    for (const int size : {2, 3, 5}) {
      EXPECT_TRUE(same_bits(split_over(size, config, hardware()), expected)) << size << " ranks:\n"
                                                                             << config.to_toml();
    }
  }
}

}  // namespace
}  // namespace kelpie::detail
