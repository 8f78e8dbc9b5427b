// The baseline for sweeps: Strömbom et al.'s sheep and global dog as they would first be written,
// with all pairs and std::nth_element, a run on each thread. r_s is 45.
// Usage: plain_shepherd SHEEP NEIGHBOURS RUNS
#include <algorithm>
#include <chrono>
#include <complex>
#include <cstdio>
#include <numbers>
#include <random>
#include <vector>

namespace {

using Place = std::complex<float>;

float squared(Place a) { return a.real() * a.real() + a.imag() * a.imag(); }
Place toward(Place a) { return squared(a) > 0 ? a / std::sqrt(squared(a)) : a; }

class Field {
 public:
  Field(int sheep, int neighbours, int seed)
      : neighbours_(neighbours), random_(seed), sheep_(sheep), headings_(sheep) {
    for (Place& place : sheep_) place = {75 + 75 * chance(), 75 + 75 * chance()};
    dog_ = {75 * chance(), 75 * chance()};
  }

  /// Returns whether the flock is home.
  bool step() {
    const Place dog = dog_ + dog_step();
    moved_.resize(sheep_.size());
    for (std::size_t i = 0; i < sheep_.size(); ++i) {
      const Place way = sheep_step(i);
      if (squared(way) > 0) headings_[i] = way;
      moved_[i] = sheep_[i] + way;
    }
    sheep_.swap(moved_);
    dog_ = dog;
    return squared(centre()) <= 100;
  }

 private:
  float chance() { return std::uniform_real_distribution<float>()(random_); }
  Place anywhere() { return std::polar(1.0F, 2 * std::numbers::pi_v<float> * chance()); }

  [[nodiscard]] Place centre() const {
    Place sum;
    for (const Place place : sheep_) sum += place;
    return sum / static_cast<float>(sheep_.size());
  }

  Place sheep_step(std::size_t i) {
    const bool alarmed = squared(sheep_[i] - dog_) <= 45 * 45;
    Place apart;
    others_.clear();
    for (std::size_t j = 0; j < sheep_.size(); ++j) {
      const float distance2 = squared(sheep_[i] - sheep_[j]);
      if (j == i) continue;
      if (distance2 <= 4) apart += toward(sheep_[i] - sheep_[j]);
      if (alarmed) others_.emplace_back(distance2, j);
    }
    if (!alarmed)
      return squared(apart) > 0 ? toward(apart) : chance() < 0.05F ? anywhere() : Place();
    std::nth_element(others_.begin(), others_.begin() + neighbours_ - 1, others_.end());
    Place together;
    for (int k = 0; k < neighbours_; ++k) together += sheep_[others_[k].second] - sheep_[i];
    return toward(0.5F * headings_[i] + 1.05F * toward(together) + 2.0F * toward(apart) +
                  toward(sheep_[i] - dog_) + 0.3F * anywhere());
  }

  Place dog_step() {
    const Place middle = centre();
    Place farthest = middle;
    for (const Place place : sheep_) {
      if (squared(place - dog_) <= 36) return {};
      if (squared(place - middle) > squared(farthest - middle)) farthest = place;
    }
    const auto count = static_cast<float>(sheep_.size());
    const bool together = std::sqrt(squared(farthest - middle)) <= 2 * std::cbrt(count * count);
    const Place target = together ? middle + 2 * std::sqrt(count) * toward(middle)
                                  : farthest + 2.0F * toward(farthest - middle);
    return 1.5F * toward(toward(target - dog_) + 0.3F * anywhere());
  }

  int neighbours_;
  std::mt19937 random_;
  std::vector<Place> sheep_;
  std::vector<Place> headings_;
  std::vector<Place> moved_;
  std::vector<std::pair<float, int>> others_;
  Place dog_;
};

}  // namespace

int main(int argc, char** argv) {
  if (argc != 4 || std::atoi(argv[2]) < 1 || std::atoi(argv[2]) >= std::atoi(argv[1])) {
    std::fputs("usage: plain_shepherd SHEEP NEIGHBOURS RUNS, with 0 < NEIGHBOURS < SHEEP\n",
               stderr);
    return 2;
  }
  const int runs = std::atoi(argv[3]);
  int successes = 0;
  int steps = 0;
  const auto start = std::chrono::steady_clock::now();
#pragma omp parallel for schedule(dynamic) reduction(+ : successes, steps)
  for (int run = 0; run < runs; ++run) {
    Field field(std::atoi(argv[1]), std::atoi(argv[2]), run);
    bool home = false;
    for (int step = 0; step < 8000 && !home; ++step, ++steps) home = field.step();
    successes += home ? 1 : 0;
  }
  const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;
  std::printf("{\"seconds\": %.3f, \"steps\": %d, \"successes\": %d}\n", time.count(), steps,
              successes);
}
