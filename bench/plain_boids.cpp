// The baseline: the standard workload as an ordinary cell list would do it. Whole agents are sorted
// into cubes one view radius wide, and each visits its 27 cubes in scalar float code under OpenMP.
// Usage: plain_boids AGENTS STEPS
#include <array>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <random>
#include <vector>

namespace {

using Triple = std::array<float, 3>;

struct Bird {
  Triple place;
  Triple speed;
};

float dot(const Triple& a, const Triple& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

class Sky {
 public:
  explicit Sky(int count)
      : edge_(std::cbrt(static_cast<float>(count))),
        cubes_(static_cast<int>(edge_ / 2)),
        birds_(count) {
    std::minstd_rand random(7);
    for (Bird& bird : birds_) {
      for (float& x : bird.place) x = std::uniform_real_distribution<float>(0, edge_)(random);
      for (float& v : bird.speed) v = std::normal_distribution<float>()(random);
    }
  }

  /// Returns the mean number of neighbours.
  double step() {
    sort_into_cubes();
    std::int64_t met = 0;
#pragma omp parallel for schedule(dynamic, 1000) reduction(+ : met)
    for (std::size_t i = 0; i < birds_.size(); ++i) birds_[i] = moved(by_cube_[i], met);
    return static_cast<double>(met) / static_cast<double>(birds_.size()) - 1;
  }

 private:
  [[nodiscard]] int slab(float x) const {
    return std::min(cubes_ - 1, static_cast<int>(x / edge_ * static_cast<float>(cubes_)));
  }
  [[nodiscard]] int cube_of(const Bird& bird) const {
    return slab(bird.place[0]) + cubes_ * (slab(bird.place[1]) + cubes_ * slab(bird.place[2]));
  }

  void sort_into_cubes() {
    first_.assign(cubes_ * cubes_ * cubes_ + 1, 0);
    for (const Bird& bird : birds_) ++first_[cube_of(bird)];
    for (std::size_t c = 1; c < first_.size(); ++c) first_[c] += first_[c - 1];
    by_cube_.resize(birds_.size());
    for (const Bird& bird : birds_) by_cube_[--first_[cube_of(bird)]] = bird;
  }

  /// The slab `offset` away from `x`'s, and `x` as seen from that slab's side of the box.
  [[nodiscard]] std::pair<int, float> beside(float x, int offset) const {
    const int next = slab(x) + offset;
    if (next < 0) return {cubes_ - 1, x + edge_};
    if (next == cubes_) return {0, x - edge_};
    return {next, x};
  }

  void add_cube(int cube, const Bird& viewer, Triple& steer, std::int64_t& met) const {
    for (int j = first_[cube]; j < first_[cube + 1]; ++j) {
      Triple to;
      for (int d = 0; d < 3; ++d) to[d] = by_cube_[j].place[d] - viewer.place[d];
      const float apart2 = dot(to, to);
      if (apart2 > 4) continue;
      const float weight = apart2 > 0 && apart2 < 1 ? 0.01F - 0.1F / apart2 : 0.01F;
      for (int d = 0; d < 3; ++d) {
        steer[d] += weight * to[d] + 0.01F * (by_cube_[j].speed[d] - viewer.speed[d]);
      }
      ++met;
    }
  }

  Bird moved(Bird bird, std::int64_t& met) const {
    Triple steer = {};
    for (const int dz : {-1, 0, 1}) {
      const auto [cz, z] = beside(bird.place[2], dz);
      for (const int dy : {-1, 0, 1}) {
        const auto [cy, y] = beside(bird.place[1], dy);
        for (const int dx : {-1, 0, 1}) {
          const auto [cx, x] = beside(bird.place[0], dx);
          add_cube(cx + cubes_ * (cy + cubes_ * cz), {{x, y, z}, bird.speed}, steer, met);
        }
      }
    }
    const float strength = std::sqrt(dot(steer, steer));
    for (int d = 0; strength > 0 && d < 3; ++d) bird.speed[d] += 0.1F / strength * steer[d];
    const float brake = std::min(1.0F, 2 / std::sqrt(dot(bird.speed, bird.speed)));
    for (int d = 0; d < 3; ++d) {
      bird.speed[d] *= brake;
      const float x = bird.place[d] + 0.1F * bird.speed[d];
      bird.place[d] = x < 0 ? x + edge_ : x >= edge_ ? x - edge_ : x;
    }
    return bird;
  }

  float edge_;
  int cubes_;
  std::vector<Bird> birds_;
  std::vector<Bird> by_cube_;
  std::vector<int> first_;
};

}  // namespace

int main(int argc, char** argv) {
  const int count = argc == 3 ? std::atoi(argv[1]) : 0;
  const int steps = argc == 3 ? std::atoi(argv[2]) : 0;
  if (count < 216 || steps < 1) {
    std::fputs("usage: plain_boids AGENTS STEPS, with at least 216 agents\n", stderr);
    return 2;
  }
  Sky sky(count);
  double neighbours = 0;
  const auto start = std::chrono::steady_clock::now();
  for (int step = 0; step < steps; ++step) neighbours += sky.step() / steps;
  const std::chrono::duration<double, std::milli> time = std::chrono::steady_clock::now() - start;
  std::printf("{\"ms_per_step\": %.2f, \"mean_neighbours\": %.2f}\n", time.count() / steps,
              neighbours);
}
