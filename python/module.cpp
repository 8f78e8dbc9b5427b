// The native half of the Python package. Configs cross as their source and `KEY=VALUE` overrides.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "arrays.hpp"
#include "config/presets.hpp"
#include "herding.hpp"
#include "io/stored_file.hpp"
#include "kelpie/command_line.hpp"
#include "models/catalogue/load_config.hpp"
#include "models/common/start.hpp"
#include "program.hpp"
#include "run/archive/import.hpp"
#include "run/archive/stored_measures.hpp"
#include "run/run.hpp"
#include "run/validate/validate.hpp"
#include "sweep/sweep.hpp"
#include "viewing.hpp"

namespace nb = nanobind;
using namespace kelpie;
using namespace kelpie::detail;

namespace {

using Vectors = nb::ndarray<nb::numpy, float, nb::ndim<2>>;
using GivenVectors = nb::ndarray<const float, nb::ndim<2>, nb::c_contig, nb::device::cpu>;

/// Lets other Python threads run during `work`, and turns Ctrl-C into a request to stop.
class Interruptible final : public Monitor {
 public:
  template <class Work>
  void run(Work work) {
    {
      const nb::gil_scoped_release released;
      work();
    }
    if (interrupted_) throw nb::python_error();
    if (raised_) throw std::move(*raised_);
  }

  bool should_stop() override {
    if (interrupted_ || since_looking_.seconds() < 0.02) return interrupted_;
    const nb::gil_scoped_acquire held;
    since_looking_ = {};
    return interrupted_ = PyErr_CheckSignals() != 0;
  }

  void start_was_read(const std::string& summary) override {
    const nb::gil_scoped_acquire held;
    PySys_FormatStderr("%s\n", summary.c_str());
  }

  /// Warns at once, since the work may take hours. A warning that is an error waits for its end.
  void warn(const std::string& line) override {
    constexpr int kUsersFrame = 3;
    const nb::gil_scoped_acquire held;
    if (!interrupted_ && PyErr_WarnEx(PyExc_UserWarning, line.c_str(), kUsersFrame) != 0)
      raised_.emplace();
  }

 private:
  std::optional<nb::python_error> raised_;
  Stopwatch since_looking_;
  bool interrupted_ = false;
};

void advance(Simulation& simulation, std::uint64_t steps) {
  Interruptible caller;
  caller.run([&] {
    for (std::uint64_t burst = 1; steps > 0 && !simulation.finished() && !caller.should_stop();) {
      const Stopwatch clock;
      const std::uint64_t now = std::min(burst, steps);
      simulation.advance(now);
      steps -= now;
      if (clock.seconds() < 0.05) burst *= 2;
    }
  });
}

std::vector<float> State::*member_of(bool velocities) {
  return velocities ? &State::velocity : &State::position;
}

Vectors get_vectors(const Simulation& simulation, bool velocities) {
  State state;
  Interruptible().run([&] { state = simulation.present(); });
  auto* numbers = new std::vector<float>(std::move(state.*member_of(velocities)));
  const nb::capsule owner(
      numbers, [](void* owned) noexcept { delete static_cast<std::vector<float>*>(owned); });
  return {numbers->data(), {state.agents(), static_cast<std::size_t>(state.dimensions)}, owner};
}

void set_vectors(Simulation& simulation, bool velocities, const GivenVectors& given) {
  Interruptible().run([&] {
    State state = simulation.state();
    if (given.shape(0) != state.agents() ||
        given.shape(1) != static_cast<std::size_t>(state.dimensions)) {
      throw InputError("the array must have the shape (" + std::to_string(state.agents()) + ", " +
                       std::to_string(state.dimensions) + ")");
    }
    std::copy_n(given.data(), given.size(), (state.*member_of(velocities)).begin());
    simulation.set_state(state);
  });
}

Column get_column(const Simulation& simulation, const std::string& kind, std::size_t index) {
  State state;
  Interruptible().run([&] { state = simulation.present(); });
  if (kind == "property") return column_of(std::move(state.properties.at(index)));
  if (kind == "field") return column_of(std::move(state.fields.at(index)));
  std::vector<std::int32_t> numbers;
  for (std::size_t row = 0; row < state.agents(); ++row)
    numbers.push_back(kind == "id" ? static_cast<int>(state.id_of(row)) : state.species_of(row));
  return column_of(std::move(numbers));
}

void set_column(Simulation& simulation, const std::string& kind, std::size_t index,
                const nb::ndarray<const float, nb::c_contig, nb::device::cpu>& given) {
  Interruptible().run([&] {
    State state = simulation.state();
    (kind == "field" ? state.fields : state.properties)
        .at(index)
        .assign(given.data(), given.data() + given.size());
    simulation.set_state(state);
  });
}

void carry_out(const Config& config, bool is_sweep, const std::string& output,
               const std::string& backend, int threads, bool overwrite, bool resume) {
  const Job job = {{backend, threads},
                   output,
                   resume      ? IfPresent::resume
                   : overwrite ? IfPresent::overwrite
                               : IfPresent::refuse};
  Interruptible caller;
  caller.run([&] {
    if (is_sweep) sweep(config, job, {}, caller);
    if (!is_sweep) run(config, job, caller);
  });
}

nb::dict validated(const Config& config, const std::string& backend, int threads,
                   std::uint64_t steps, std::size_t sample) {
  Validation found;
  Interruptible caller;
  caller.run([&] { found = validate(config, {{backend, threads}, steps, sample}, caller); });
  if (found.mismatches > 0) throw RunError("mismatch: " + found.first_mismatch);
  nb::dict report;
  report["steps"] = found.steps;
  report["moves_checked"] = found.checked;
  report["close_calls"] = found.close_calls;
  report["ill_conditioned"] = found.ill_conditioned;
  report["worst_share_of_bound"] = found.worst_share_of_bound;
  return report;
}

void import_files(const Names& tables, const std::vector<std::string>& overrides,
                  const std::string& output, bool overwrite, const std::string& shown_as) {
  Interruptible caller;
  caller.run([&] { import_tracks(tables, overrides, output, overwrite, caller, shown_as); });
}

void measure_file(const std::string& path, const std::vector<std::string>& overrides,
                  const std::string& frames, const std::string& output, bool overwrite,
                  int threads) {
  Interruptible caller;
  caller.run([&] {
    StoredMeasures::check_output_for(path, output, overwrite);
    try {
      const StoredMeasures measures(path, overrides, frames, {.threads = threads}, caller);
      PendingFile file(output);
      h5::writing(output, [&] { measures.write(file.path()); });
      file.publish();
    } catch (const RunError&) {
      // Then Python's own exception is waiting.
      if (!caller.should_stop()) throw;
    }
  });
}

int run_command_line(const std::vector<nb::bytes>& words) {
  std::vector<const char*> argv;
  for (const nb::bytes& word : words) argv.push_back(word.c_str());
  const nb::gil_scoped_release released;
  return command_line(static_cast<int>(argv.size()), argv.data());
}

}  // namespace

NB_MODULE(_native, module) {
  allow_python_models();
  const nb::exception<InputError> input_error(module, "InputError", PyExc_ValueError);
  const nb::exception<RunError> run_error(module, "RunError", PyExc_RuntimeError);
  module.attr("version") = KELPIE_VERSION;

  nb::class_<Config>(module, "Config")
      .def_static("load", &Config::load)
      .def_static("parse",
                  [](const std::string& toml, const std::vector<std::string>& overrides) {
                    return Config::parse(toml, overrides);
                  })
      .def_static("traced",
                  [](nb::object program, const std::string& file,
                     const std::vector<std::string>& overrides) {
                    return traced_config(program_of(std::move(program)), file, overrides);
                  })
      .def("to_toml", &Config::to_toml);

  nb::class_<Simulation>(module, "Simulation")
      .def("__init__",
           [](Simulation* self, const Config& config, const std::string& backend, int threads) {
             Interruptible caller;
             caller.run([&] {
               const Config read = with_start(config);
               new (self) Simulation(read, {backend, threads});
               if (read.settings().start)
                 caller.start_was_read(read.settings().start->facts().summary);
             });
           })
      .def("advance", advance)
      .def("get", get_vectors)
      .def("set", set_vectors)
      .def("get_column", get_column)
      .def("set_column", set_column)
      .def("property_names", &Simulation::property_names)
      .def("field_names", &Simulation::field_names)
      .def("field_cells", &Simulation::field_cells)
      .def("steps_taken", &Simulation::steps_taken)
      .def("succeeded", &Simulation::succeeded)
      .def("finished", &Simulation::finished)
      .def("backend", &Simulation::backend)
      .def("warnings", &Simulation::warnings);

  define_herding(module);
  define_viewing(module);
  module.def("carry_out", carry_out);
  module.def("import_tracks", import_files);
  module.def("measure", measure_file);
  module.def("validate", validated);
  module.def("command_line", run_command_line);
  module.def("presets", [] {
    std::map<std::string, std::string> summaries;
    for (const Preset& preset : all_presets()) summaries.emplace(preset.name, preset.summary());
    return summaries;
  });
  module.def("kind_of", [](const std::string& path) {
    const StoredFile file(path);
    return std::pair(file.kind(), file.config());
  });
}
