// A model that Python has traced, as the engine sees it. The Python module implements this.
#pragma once

#include <filesystem>
#include <map>

#include "kelpie/state.hpp"
#include "kernels/cuda/backend.hpp"

namespace kelpie::detail {

class ReferenceObstacles;

class Program {
 public:
  /// Every key that holds numbers. `space.periodic` is 1 or 0 for each axis, and
  /// `obstacles.fences` their number. A table has its rows and columns, which are 0 for a list,
  /// and then its numbers.
  using Values = std::map<std::string, std::vector<double>>;

  struct Plan {
    /// A rule with more than this only points to them, since a launch has little room.
    static constexpr std::size_t kMostInARule = 256;

    std::vector<float> constants;
    ReachTable reach;
    std::vector<Nearest> nearest;
    int sums = 0;
    bool jumps = false;
    int sum_stages = 1;
    std::vector<int> bests = {};
    bool skips_nearest = false;
    std::vector<Phase> phases = {};
    int claims = -1;
    int chosen = 0;
    std::vector<int> lags = {};
    std::vector<float> farthest = {};
    std::vector<std::string> checks = {};
  };

  /// One phase in double, and bounds on how far from it float arithmetic could end up.
  struct Step {
    /// For each agent asked for: its position, velocity and properties, and whether it dies; then
    /// the same of its child, and that one's species or -1; then whether it finishes
    /// the run, and whether it fails it.
    std::vector<double> agents;
    std::vector<double> agent_errors;
    std::vector<double> fields;  ///< [field][cell]
    std::vector<double> field_errors;
    std::vector<double> remembered;  ///< For each word of the history: its index, value and error.
  };

  Program() = default;
  Program(const Program&) = delete;
  Program& operator=(const Program&) = delete;
  virtual ~Program() = default;

  /// The [python] table that a stored config ends with.
  [[nodiscard]] virtual std::string declaration() const = 0;
  /// The program whose step leaves the model's measures in properties, after its own.
  [[nodiscard]] virtual std::shared_ptr<const Program> measuring() const = 0;
  /// The program whose step is the model's `start`.
  [[nodiscard]] virtual std::shared_ptr<const Program> starting() const = 0;
  /// Throws InputError if the values do not suit the model.
  [[nodiscard]] virtual Plan plan(const Values& values) const = 0;
  /// The path of a library.
  [[nodiscard]] virtual std::string compile_for_cpu(int dimensions, Simd simd) const = 0;
  /// Its image. Throws DeviceError, also if it takes too long and is not `required`.
  [[nodiscard]] virtual std::string compile_for_cuda(int dimensions, CudaTarget target,
                                                     bool required) const = 0;
  [[nodiscard]] virtual Step evaluate(const Values& values, std::uint64_t seed, int phase,
                                      const State& before, const std::vector<std::uint8_t>& walls,
                                      const ReferenceObstacles* obstacles,
                                      const std::vector<std::size_t>& rows) const = 0;
};

/// Runs a file, and traces its model: the one class in it, unless one is named. Null outside
/// Python.
inline std::shared_ptr<const Program> (*trace_file)(const std::string& path,
                                                    const std::string& class_name) = nullptr;

}  // namespace kelpie::detail
