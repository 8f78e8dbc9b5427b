#include "kelpie/command_line.hpp"

#include <CLI/CLI.hpp>

#include <cstdio>

#include "cli/commands.hpp"
#include "cli/hand_over.hpp"
#include "cli/report.hpp"
#include "cli/stop_requests.hpp"
#include "models/catalogue/load_config.hpp"
#include "ranks/launch.hpp"

namespace kelpie {
namespace {

using detail::Arguments;
using detail::ExitStatus;
using Command = ExitStatus (*)(const Arguments&);

class Parser {
 public:
  Parser() {
    app_.set_version_flag("--version", "kelpie " KELPIE_VERSION);
    app_.require_subcommand(0, 1);

    CLI::App* run = add_simulating("run", "Simulate a config", detail::run_command);
    add_resumable(run, add_output(run, "H5MD file for the frames"));

    CLI::App* sweep =
        add_simulating("sweep", "Run every combination of a config's axes", detail::sweep_command);
    add_resumable(sweep, add_output(sweep, "HDF5 file for the study")->required());
    sweep->add_option("--shard", arguments_.shard, "Do only this part of the runs")
        ->type_name("I/N");

    CLI::App* merge = add("merge", "Join the shards of a sweep", detail::merge_command);
    merge->add_option("SHARD", arguments_.inputs, "Every shard's file")->required();
    add_output(merge, "HDF5 file for the study")->required();

    CLI::App* importing =
        add("import", "Turn a table of tracks into a run", detail::import_command);
    importing->add_option("TRACKS", arguments_.inputs, "A table, or one for each animal")
        ->required();
    add_output(importing, "H5MD file for the run")->required();
    add_overrides(importing);

    CLI::App* measure = add("measure", "Measure the frames of a run", detail::measure_command);
    measure->add_option("RUN", arguments_.input, "A run, or imported tracks")->required();
    add_output(measure, "A .h5 for the series and curves, or a .csv for the series");
    add_overrides(measure);
    add_frames(measure, "all");
    add_threads(measure);

    add_render();
    app_.add_subcommand("view", "Watch a config or a run in the browser");

    CLI::App* exporting =
        add("export", "Write a run or a study for other tools", detail::export_command);
    exporting->add_option("FILE", arguments_.input, "A run or a study")->required();
    add_output(exporting, "A .csv, or for frames a .vtkhdf")->required();
    exporting->add_option("--table", arguments_.table,
                          "Of a study, cells, runs, thresholds or curves; of a run, frames, "
                          "observables, series or curves");
    add_frames(exporting, "all");

    CLI::App* validate =
        add_simulating("validate", "Check a back end against the reference, step by step",
                       detail::validate_command);
    validate->add_option("--steps", arguments_.steps, "Steps to check")->check(CLI::PositiveNumber);
    validate->add_option("--sample", arguments_.sample, "Agents to check in each step")
        ->check(CLI::PositiveNumber);

    CLI::App* presets =
        add("presets", "List the shipped configs, or print one to edit", detail::presets_command);
    presets->add_option("NAME", arguments_.input, "The preset to print, or a model's .py file");
    presets->add_flag("--keys", arguments_.keys, "List every config key of every model");

    add("info", "Describe this build and machine, or a file", detail::info_command)
        ->add_option("FILE", arguments_.input, "A file written by Kelpie");
  }

  ExitStatus execute(int argc, const char* const* argv) {
    if (argc > 1 && std::string_view(argv[1]) == "view")
      detail::hand_over_to_python("the viewer", argc, argv);
    try {
      app_.parse(argc, argv);
    } catch (const CLI::Success& request) {
      app_.exit(request);
      return detail::kDone;
    } catch (const CLI::ParseError& error) {
      throw InputError(std::string(error.what()) + "; see --help");
    }
    if (command_ == nullptr) throw InputError("name a command\n" + app_.help());
    const bool joins_ranks = command_ == detail::run_command || command_ == detail::sweep_command;
    const bool takes_config =
        joins_ranks || command_ == detail::validate_command || command_ == detail::presets_command;
    if (takes_config && detail::trace_file == nullptr &&
        detail::needs_python(arguments_.input, arguments_.overrides))
      detail::hand_over_to_python("a model in Python", argc, argv);
    if (joins_ranks) {
      detail::catch_stop_signals();
      if (!alone_) ranks_ = detail::join_ranks();
      arguments_.ranks = ranks_.get();
    }
    return command_(arguments_);
  }

  [[nodiscard]] ExitStatus fail(ExitStatus status, const std::string& cause) const {
    if (arguments_.json && ranks_->is_root()) detail::Report().add("error", cause).print(true);
    static_cast<void>(std::fflush(stdout));
    ranks_->fail("kelpie: " + cause + "\n", status);
    return status;
  }

 private:
  CLI::App* add(const char* name, const char* help, Command command) {
    CLI::App* app = app_.add_subcommand(name, help)->callback([=, this] { command_ = command; });
    app->add_flag("-q,--quiet", arguments_.quiet, "Print only errors, and JSON if asked");
    app->add_flag("--json", arguments_.json, "Print one JSON object on stdout");
    return app;
  }

  CLI::App* add_simulating(const char* name, const char* help, Command command) {
    CLI::App* app = add(name, help, command);
    app->add_option("CONFIG", arguments_.input, "A TOML file, a preset, or a model's .py file")
        ->required();
    add_overrides(app);
    app->add_option("--backend", arguments_.hardware.backend, "auto, cuda, cpu or reference");
    add_threads(app);
    return app;
  }

  void add_overrides(CLI::App* app) {
    app->add_option("--set", arguments_.overrides, "Override a key; repeatable")
        ->type_name("KEY=VALUE")
        ->allow_extra_args(false);
  }

  void add_threads(CLI::App* app) {
    app->add_option("--threads", arguments_.hardware.threads,
                    "Default: this job's share of the cores")
        ->check(CLI::Range(1, 4096));
    app->add_option("--simd", arguments_.hardware.simd, "auto, avx512, avx2 or portable");
  }

  CLI::Option* add_output(CLI::App* app, const char* help) {
    app->add_flag("--overwrite", arguments_.overwrite, "Replace an existing output");
    // An unset shell variable must not silently discard a run.
    const auto named = [](const std::string& name) {
      return name.empty() ? "the name is empty" : "";
    };
    return app->add_option("-o,--output", arguments_.output, help)->type_name("FILE")->check(named);
  }

  void add_resumable(CLI::App* app, CLI::Option* output) {
    app->add_flag("--resume", arguments_.resume, "Go on from the last checkpoint, if there is one")
        ->needs(output)
        ->excludes("--overwrite");
    app->add_option("--max-hours", arguments_.max_hours, "Stop with a checkpoint after this long")
        ->check(CLI::PositiveNumber);
    app->add_flag("--alone", alone_, "Under mpirun or srun, do not join the other processes");
  }

  void add_render() {
    CLI::App* app = add("render", "Draw a frame of a run, or film it", detail::render_command);
    app->add_option("RUN", arguments_.input, "A run file")->required();
    add_output(app, "A .png, .gif or .mp4")->required();
    add_frames(app, "the last for a .png, and else all");
    detail::RenderOptions& picture = arguments_.picture;
    app->add_option("--size", picture.size, "Such as 1920x1080. Default: fits the scene");
    app->add_option("--style", picture.style, "A mark for each agent, or their density")
        ->check(CLI::IsMember({"auto", "arrows", "density"}));
    app->add_option("--theme", picture.theme, "The background")
        ->check(CLI::IsMember({"dark", "light"}));
    app->add_option("--colour,--color", picture.colour, "heading, species or a property");
    app->add_option("--fields", picture.fields, "Those to draw, or none. Default: all")
        ->delimiter(',')
        ->allow_extra_args(false);
    app->add_option("--trails", picture.trails, "Draw paths this many frames long")
        ->check(CLI::NonNegativeNumber);
    app->add_option("--azimuth", picture.azimuth, "Turn the camera about z, in degrees")
        ->check(CLI::Range(-360.0, 360.0));
    app->add_option("--elevation", picture.elevation, "Raise it; 90 looks straight down")
        ->check(CLI::Range(-90.0, 90.0));
    app->add_option("--spin", picture.spin, "Turn it this far during a film")
        ->check(CLI::Range(-3600.0, 3600.0));
    app->add_option("--zoom", picture.zoom, "Magnify the middle")->check(CLI::Range(0.01, 1000.0));
    app->add_flag("--follow", picture.follow, "Keep the flock in the middle");
    app->add_option("--fps", picture.frames_per_second, "Frames a second in a film")
        ->check(CLI::Range(0.1, 120.0));
  }

  void add_frames(CLI::App* app, const std::string& fallback) {
    app->add_option("--frames,--frame", arguments_.frames,
                    "A frame, or FIRST:END[:STEP]; -1 is the last. Default: " + fallback);
  }

  CLI::App app_{"Kelpie simulates flocks, schools and herds of millions of agents.", "kelpie"};
  std::unique_ptr<detail::Ranks> ranks_ = std::make_unique<detail::Ranks>();
  Arguments arguments_;
  bool alone_ = false;
  Command command_ = nullptr;
};

}  // namespace

int command_line(int argc, const char* const* argv) {
  Parser parser;
  try {
    const ExitStatus status = parser.execute(argc, argv);
    if (std::fflush(stdout) != 0) throw RunError("cannot write to stdout");
    return status;
  } catch (const InputError& error) {
    return parser.fail(detail::kBadInput, error.what());
  } catch (const std::bad_alloc&) {
    return parser.fail(detail::kFailed, "out of memory");
  } catch (const std::exception& error) {
    return parser.fail(detail::kFailed, error.what());
  }
}

}  // namespace kelpie
