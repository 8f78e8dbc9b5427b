#include "cli/commands.hpp"
#include "cli/report.hpp"
#include "config/presets.hpp"
#include "config/settings.hpp"
#include "io/checkpoint.hpp"
#include "io/run_reader.hpp"
#include "kernels/cpu/simd.hpp"
#include "kernels/cuda/backend.hpp"
#include "models/catalogue/catalogue.hpp"
#include "models/catalogue/load_config.hpp"
#include "ranks/launch.hpp"
#include "run/archive/import.hpp"
#include "run/engine/machine.hpp"
#include "sweep/study_file.hpp"

namespace kelpie::detail {
namespace {

Report describe_build() {
  std::vector<std::string> simd;
  for (const Simd supported : supported_simd()) simd.emplace_back(name_of(supported));
  std::vector<std::string> models;
  for (const Model& model : all_models()) models.push_back(model.name);
  const CudaDevice device = find_cuda_device();
  return Report()
      .add("version", std::string(KELPIE_VERSION))
      .add("format_version", std::uint64_t{kFormatVersion})
      .add("models", models)
      .add("compiler", std::string(KELPIE_COMPILER))
      .add("hdf5", fmt::format("{}.{}.{}", H5_VERS_MAJOR, H5_VERS_MINOR, H5_VERS_RELEASE))
      .add("mpi", mpi_description())
      .add("processor", processor_name())
      .add("simd", simd)
      .add("threads", static_cast<std::uint64_t>(default_threads()))
      .add("memory", byte_size(available_memory()))
      .add("cuda_architectures", std::string(KELPIE_CUDA_ARCHITECTURES))
      .add("cuda_device", device.usable ? device.description : "none: " + device.description)
      .add("backend", std::string(device.usable ? "cuda" : "cpu"));
}

Report describe_file(const std::string& path) {
  const StoredFile file(path);
  Report report;
  report.add("kind", file.kind())
      .add("format_version", static_cast<std::uint64_t>(file.format_version()));
  if (file.kind() == "run") {
    const RunReader run(path);
    report.add("dimensions", static_cast<std::uint64_t>(run.shape().dimensions))
        .add("agents", run.shape().agents())
        .add("frames", run.steps().size());
    if (!run.steps().empty()) report.add("last_step", run.steps().back());
    report.add("observables", run.observables());
    if (!run.properties().empty()) report.add("properties", run.properties());
    if (!run.fields().empty()) report.add("fields", run.fields());
    if (file.reading([](hid_t id) { return h5::exists(id, "/series"); }))
      report.add("series", file.reading([](hid_t id) { return h5::members(id, "/series"); }));
  }
  if (file.kind() == "study") {
    const StudyReader study(path);
    report.add("runs", study.rows())
        .add("planned_runs", study.planned_rows())
        .add("shard", fmt::format("{}/{}", study.shard().index, study.shard().count));
    file.reading([&](hid_t id) {
      report.add("cells", TableReader(id, "/cells").rows())
          .add("columns", TableReader(id, "/runs").names());
    });
  }
  if (const auto step = checkpoint_step(file)) report.add("resumes_from_step", *step);
  return report.add("config", file.config());
}

}  // namespace

ExitStatus presets_command(const Arguments& arguments) {
  if (names_python_file(arguments.input)) {
    const Config config = Config::load(arguments.input);
    const KeySet& model = *config.settings().model;
    std::string text = config.to_toml();
    text.resize(text.size() - model.declaration.size());
    if (arguments.json) Report().add("name", model.name).add("config", text).print(true);
    if (!arguments.json) fmt::print("{}", arguments.keys ? key_table(model) : text);
    return kDone;
  }
  if (arguments.keys) {
    fmt::print("{}", key_reference() + "\n## `kelpie import`\n\n" + key_table(import_keys()));
    return kDone;
  }
  Report report;
  if (arguments.input.empty()) {
    for (const Preset& preset : all_presets()) {
      report.add(std::string(preset.name), std::string(preset.summary()));
    }
    report.print(arguments.json);
    return kDone;
  }
  const Preset& preset = preset_named(arguments.input, "no such preset");
  if (arguments.json) {
    report.add("name", std::string(preset.name))
        .add("config", std::string(preset.text))
        .print(true);
  } else {
    fmt::print("{}", preset.text);
  }
  return kDone;
}

ExitStatus info_command(const Arguments& arguments) {
  (arguments.input.empty() ? describe_build() : describe_file(arguments.input))
      .print(arguments.json);
  return kDone;
}

}  // namespace kelpie::detail
