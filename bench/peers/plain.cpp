// An ordinary cell list. Whole agents are sorted into cells one view radius wide, and each visits
// the 9 or 27 cells about it in scalar float code under OpenMP. protocol.py has its arguments and
// commands.
#include <omp.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <string>
#include <vector>

namespace {

struct Case {
  std::string start;
  int dimensions;
  bool periodic;
  std::array<float, 3> size;
  float dt, view_radius, separation_radius, alignment, cohesion, separation, thrust, max_speed;
};

template <int D>
class Sky {
 public:
  explicit Sky(const Case& setting)
      : case_(setting), birds_(std::filesystem::file_size(setting.start) / sizeof(Vector) / 2) {
    constexpr int kOpenCells = 128;
    for (int d = 0; d < D; ++d) {
      cells_[d] = case_.periodic ? static_cast<int>(case_.size[d] / case_.view_radius) : kOpenCells;
      period_[d] = case_.periodic ? case_.size[d] : 0;
      per_length_[d] =
          case_.periodic ? static_cast<float>(cells_[d]) / case_.size[d] : 1 / case_.view_radius;
    }
    std::vector<Vector> state(2 * birds_.size());
    std::ifstream(case_.start, std::ios::binary).read(bytes_of(state), size_of(state));
    for (std::uint32_t i = 0; i < birds_.size(); ++i)
      birds_[i] = {state[i], state[birds_.size() + i], i};
  }

  void step() {
    sort_into_cells();
#pragma omp parallel for schedule(dynamic, 100)
    for (std::size_t i = 0; i < birds_.size(); ++i) birds_[i] = moved(by_cell_[i]);
  }

  void save(const std::string& path) const {
    std::vector<Vector> state(2 * birds_.size());
    for (const Bird& bird : birds_) {
      state[bird.id] = bird.place;
      state[birds_.size() + bird.id] = bird.speed;
    }
    std::ofstream(path, std::ios::binary).write(bytes_of(state), size_of(state));
  }

 private:
  using Vector = std::array<float, D>;

  struct Bird {
    Vector place;
    Vector speed;
    std::uint32_t id;
  };

  static char* bytes_of(std::vector<Vector>& state) {
    return reinterpret_cast<char*>(state.data());
  }
  static std::streamsize size_of(const std::vector<Vector>& state) {
    return static_cast<std::streamsize>(state.size() * sizeof(Vector));
  }
  static float dot(const Vector& a, const Vector& b) {
    float sum = a[0] * b[0];
    for (int d = 1; d < D; ++d) sum += a[d] * b[d];
    return sum;
  }

  [[nodiscard]] int slab(const Bird& bird, int d) const {
    if (d == D) return 0;
    const auto along =
        static_cast<int>(std::floor((bird.place[d] + case_.size[d] / 2) * per_length_[d]));
    return case_.periodic ? std::clamp(along, 0, cells_[d] - 1) : along & (cells_[d] - 1);
  }

  void sort_into_cells() {
    homes_.resize(birds_.size());
    by_cell_.resize(birds_.size());
#pragma omp parallel for
    for (std::size_t i = 0; i < birds_.size(); ++i) {
      const Bird& bird = birds_[i];
      homes_[i] = slab(bird, 0) + cells_[0] * (slab(bird, 1) + cells_[1] * slab(bird, 2));
    }
    first_.assign(cells_[0] * cells_[1] * cells_[2] + 1, 0);
    for (const int home : homes_) ++first_[home];
    for (std::size_t c = 1; c < first_.size(); ++c) first_[c] += first_[c - 1];
    for (std::size_t i = 0; i < birds_.size(); ++i) by_cell_[--first_[homes_[i]]] = birds_[i];
  }

  /// Wraps `next` along axis `d`, and gives the bird's place as seen from that side of the box.
  int wrap(int next, int d, const Bird& bird, Vector& origin) const {
    if (d == D) return 0;
    const int image = static_cast<int>(next == cells_[d]) - static_cast<int>(next < 0);
    origin[d] = bird.place[d] - static_cast<float>(image) * period_[d];
    return next - image * cells_[d];
  }

  void add_cell(int cell, Vector origin, Vector speed, Vector& steer, int& met) const {
    const float view2 = case_.view_radius * case_.view_radius;
    const float close2 = case_.separation_radius * case_.separation_radius;
    for (int j = first_[cell]; j < first_[cell + 1]; ++j) {
      Vector to;
      for (int d = 0; d < D; ++d) to[d] = by_cell_[j].place[d] - origin[d];
      const float apart2 = dot(to, to);
      if (apart2 > view2) continue;
      const float weight =
          case_.cohesion - (apart2 > 0 && apart2 < close2 ? case_.separation / apart2 : 0);
      for (int d = 0; d < D; ++d)
        steer[d] += weight * to[d] + case_.alignment * (by_cell_[j].speed[d] - speed[d]);
      ++met;
    }
  }

  [[nodiscard]] Bird moved(Bird bird) const {
    const int home[3] = {slab(bird, 0), slab(bird, 1), slab(bird, 2)};
    Vector steer = {};
    Vector origin = {};
    int met = -1;
    for (int dz = 2 - D; dz <= D - 2; ++dz) {
      const int z = wrap(home[2] + dz, 2, bird, origin);
      for (const int dy : {-1, 0, 1}) {
        const int y = wrap(home[1] + dy, 1, bird, origin);
        for (const int dx : {-1, 0, 1}) {
          const int x = wrap(home[0] + dx, 0, bird, origin);
          add_cell(x + cells_[0] * (y + cells_[1] * z), origin, bird.speed, steer, met);
        }
      }
    }
    const auto add = [](Vector& to, float length, const Vector& way) {
      const float size = std::sqrt(dot(way, way));
      for (int d = 0; size > 0 && d < D; ++d) to[d] += length / size * way[d];
    };
    if (case_.thrust != 0) add(steer, case_.thrust * static_cast<float>(met), bird.speed);
    add(bird.speed, case_.dt, steer);
    const float brake = std::min(1.0F, case_.max_speed / std::sqrt(dot(bird.speed, bird.speed)));
    for (int d = 0; d < D; ++d) {
      bird.speed[d] *= brake;
      const float x = bird.place[d] + case_.dt * bird.speed[d];
      bird.place[d] = x < -period_[d] / 2   ? x + period_[d]
                      : x >= period_[d] / 2 ? x - period_[d]
                                            : x;
    }
    return bird;
  }

  Case case_;
  std::array<int, 3> cells_ = {1, 1, 1};
  Vector period_ = {};
  Vector per_length_ = {};
  std::vector<Bird> birds_;
  std::vector<Bird> by_cell_;
  std::vector<int> homes_;
  std::vector<int> first_;
};

template <int D>
void serve(const Case& setting) {
  Sky<D> sky(setting);
  for (std::string command, argument;
       std::cin >> command >> std::ws && std::getline(std::cin, argument);) {
    const double start = omp_get_wtime();
    if (command == "save") sky.save(argument);
    for (int left = command == "step" ? std::stoi(argument) : 0; left > 0; --left) sky.step();
    std::cout << "done " << omp_get_wtime() - start << std::endl;
  }
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc != 17) throw std::invalid_argument("the arguments are the fields of protocol.py's Case");
  if (std::string(argv[2]) != "boids") throw std::invalid_argument("it has only boids");
  const auto number = [&](int k) { return std::stof(argv[k]); };
  omp_set_num_threads(std::stoi(argv[3]));
  const Case setting = {
      argv[1],    std::stoi(argv[4]), number(5) != 0, {number(6), number(7), number(8)},
      number(9),  number(10),         number(11),     number(12),
      number(13), number(14),         number(15),     number(16)};
  (setting.dimensions == 2 ? serve<2> : serve<3>)(setting);
} catch (const std::exception& error) {
  std::cerr << "plain: " << error.what() << '\n';
  return 2;
}
