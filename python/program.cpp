#include "program.hpp"

#include <nanobind/stl/map.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "arrays.hpp"
#include "kernels/cpu/simd.hpp"
#include "reference/obstacles.hpp"

namespace kelpie::detail {
namespace {

namespace nb = nanobind;

/// Makes a call into Python from any thread, and gives its errors Kelpie's types.
template <class Failure = RunError, class Call>
auto in_python(Call call) {
  const nb::gil_scoped_acquire held;
  try {
    return call();
  } catch (const nb::python_error& error) {
    const nb::module_ native = nb::module_::import_("kelpie._native");
    const std::string cause = nb::str(error.value()).c_str();
    if (error.matches(native.attr("InputError"))) throw InputError(cause);
    if (error.matches(native.attr("RunError"))) throw Failure(cause);
    if (error.matches(PyExc_MemoryError)) throw std::bad_alloc();
    throw;
  }
}

std::string bytes_of(const nb::object& object) {
  const auto bytes = nb::cast<nb::bytes>(object);
  return {bytes.c_str(), bytes.size()};
}

using Rows = nb::ndarray<double, nb::ndim<2>, nb::c_contig, nb::device::cpu>;

/// Each row is a place and its error, and becomes the way out, its error, the gap and its error.
void find_reference_walls(const ReferenceObstacles& all, const Rows& rows, int fence) {
  for (double* row = rows.data(); row != rows.data() + rows.size(); row += rows.shape(1)) {
    const auto wall = all.nearest({{row[0], row[1], row[2]}, row[3]}, fence);
    const Point& out = wall.outward.value;
    std::ranges::copy(
        std::array{out[0], out[1], out[2], wall.outward.error, wall.gap, wall.gap_error}, row);
  }
}

/// Each row is a place and its error, and then the same of a move's end, which is cut short.
void slide_in_reference(const ReferenceObstacles& all, const Rows& rows) {
  for (double* row = rows.data(); row != rows.data() + rows.size(); row += rows.shape(1)) {
    Prediction next = {{{row[4], row[5], row[6]}, row[7]}, {}};
    all.keep_out({{row[0], row[1], row[2]}, row[3]}, next, false);
    std::ranges::copy(next.position.value.axis, row + 4);
    row[7] = next.position.error;
  }
}

class PythonProgram final : public Program {
 public:
  explicit PythonProgram(nb::object traced) : traced_(traced.release()) {}
  ~PythonProgram() override {
    const nb::gil_scoped_acquire held;
    traced_.dec_ref();
  }

  [[nodiscard]] std::string declaration() const override {
    return in_python([&] { return nb::cast<std::string>(traced_.attr("declaration")); });
  }

  [[nodiscard]] std::shared_ptr<const Program> measuring() const override {
    return in_python([&] { return program_of(traced_.attr("measuring")); });
  }

  [[nodiscard]] std::shared_ptr<const Program> starting() const override {
    return in_python([&] { return program_of(traced_.attr("starting")); });
  }

  [[nodiscard]] Plan plan(const Values& values) const override {
    return in_python([&] {
      const nb::object made = traced_.attr("plan")(values);
      Plan plan = {nb::cast<std::vector<float>>(made.attr("constants")),
                   nb::cast<ReachTable>(made.attr("reach")),
                   {},
                   nb::cast<int>(made.attr("sums")),
                   nb::cast<bool>(made.attr("jumps")),
                   nb::cast<int>(made.attr("sum_stages")),
                   nb::cast<std::vector<int>>(made.attr("bests")),
                   nb::cast<bool>(made.attr("skips_nearest")),
                   {},
                   nb::cast<int>(made.attr("claims")),
                   nb::cast<int>(made.attr("chosen")),
                   nb::cast<std::vector<int>>(made.attr("lags")),
                   nb::cast<std::vector<float>>(made.attr("farthest")),
                   nb::cast<std::vector<std::string>>(made.attr("checks"))};
      for (const nb::handle one : made.attr("phases")) {
        const auto flag = [&](const char* name) { return nb::cast<bool>(one.attr(name)); };
        const auto mask = [&](const char* name) { return nb::cast<std::uint64_t>(one.attr(name)); };
        plan.phases.push_back({flag("sums"), flag("lists"), flag("claims"), mask("trees"),
                               mask("trees_if_crowded"), mask("voronoi")});
      }
      for (const auto& [count, species, reach] :
           nb::cast<std::vector<std::tuple<int, int, float>>>(made.attr("nearest")))
        plan.nearest.push_back({count, species, reach});
      return plan;
    });
  }

  [[nodiscard]] std::string compile_for_cpu(int dimensions, Simd simd) const override {
    return in_python([&] {
      return bytes_of(traced_.attr("compile_for_cpu")(dimensions, std::string(name_of(simd))));
    });
  }

  [[nodiscard]] std::string compile_for_cuda(int dimensions, CudaTarget target,
                                             bool required) const override {
    return in_python<DeviceError>([&] {
      return bytes_of(traced_.attr("compile_for_cuda")(dimensions, target.architecture,
                                                       target.driver, required));
    });
  }

  [[nodiscard]] Step evaluate(const Values& values, std::uint64_t seed, int phase,
                              const State& before, const std::vector<std::uint8_t>& walls,
                              const ReferenceObstacles* obstacles,
                              const std::vector<std::size_t>& rows) const override {
    return in_python([&] {
      const auto columns = [](const std::vector<std::vector<float>>& all) {
        nb::list list;
        for (const std::vector<float>& column : all) list.append(column_of(column));
        return list;
      };
      nb::dict state;
      state["step"] = before.step;
      state["phase"] = phase;
      state["history"] = column_of(before.history);
      state["counts"] = counts_of(before);
      state["id"] = column_of(before.id);
      state["position"] = column_of(before.position);
      state["velocity"] = column_of(before.velocity);
      state["properties"] = columns(before.properties);
      state["fields"] = columns(before.fields);
      state["walls"] = column_of(walls);
      if (obstacles != nullptr) {
        state["find_walls"] = nb::cpp_function([=](const Rows& places, int fence) {
          find_reference_walls(*obstacles, places, fence);
        });
        state["slide"] =
            nb::cpp_function([=](const Rows& moves) { slide_in_reference(*obstacles, moves); });
      }
      const nb::object made = traced_.attr("evaluate")(values, seed, state, column_of(rows));
      const auto part = [&](int k) {
        const auto array =
            nb::cast<nb::ndarray<const double, nb::c_contig, nb::device::cpu>>(made[k]);
        return std::vector<double>(array.data(), array.data() + array.size());
      };
      return Step{part(0), part(1), part(2), part(3), part(4)};
    });
  }

 private:
  nb::handle traced_;
};

}  // namespace

std::shared_ptr<const Program> program_of(nb::object traced) {
  return std::make_shared<PythonProgram>(std::move(traced));
}

void allow_python_models() {
  trace_file = [](const std::string& path, const std::string& class_name) {
    return in_python([&] {
      return program_of(nb::module_::import_("kelpie._model.files")
                            .attr("trace_file")(nb::bytes(path.c_str()), class_name));
    });
  };
}

}  // namespace kelpie::detail
