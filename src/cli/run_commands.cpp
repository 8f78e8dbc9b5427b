#include <fmt/format.h>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/report.hpp"
#include "cli/stop_requests.hpp"
#include "kernels/cpu/simd.hpp"
#include "run/run.hpp"
#include "run/validate/validate.hpp"
#include "sweep/sweep.hpp"

namespace kelpie::detail {
namespace {

Report report_on(const Config& config, const Backend& backend) {
  Report report;
  report.add("model", config.word("model")).add("backend", backend.name());
  if (backend.kind == Backend::Kind::cpu)
    report.add("simd", std::string(name_of(backend.cpu.simd)));
  return report.add("threads", static_cast<std::uint64_t>(backend.cpu.threads))
      .add("seed", static_cast<std::uint64_t>(config.integer("seed")));
}

Job job_of(const Arguments& arguments) {
  const IfPresent if_present = arguments.resume      ? IfPresent::resume
                               : arguments.overwrite ? IfPresent::overwrite
                                                     : IfPresent::refuse;
  return {arguments.hardware, arguments.output, if_present, *arguments.ranks};
}

ExitStatus conclude(const Arguments& arguments, Report& report, bool complete, Console& console) {
  console.erase_bar();
  report.add("complete", complete);
  if (!arguments.output.empty()) report.add("output", arguments.output);
  if (arguments.ranks->is_root() && (arguments.json || !arguments.quiet))
    report.print(arguments.json);
  if (arguments.output.empty()) console.note("nothing was saved; -o RUN.h5 keeps the frames");
  if (complete) return kDone;
  if (!arguments.output.empty()) {
    console.note(fmt::format("stopped early{}; the same command with --resume goes on",
                             stop_signal().empty() ? "" : " by " + stop_signal()));
  }
  return kStopped;
}

ExitStatus conclude_study(const Arguments& arguments, Report& report, const SweepSummary& summary,
                          Console& console) {
  report.add("runs", summary.runs)
      .add("failed_runs", summary.failed_runs)
      .add("cells", summary.cells)
      .add("skipped_cells", summary.skipped_cells);
  const ExitStatus status = conclude(arguments, report, summary.complete, console);
  if (!arguments.json && !arguments.quiet && summary.cells > 0) fmt::print("\n{}", summary.text);
  if (summary.failed_runs == 0) return status;
  console.warn(fmt::format("{} of {} runs failed; the study marks them in its `failed` column",
                           summary.failed_runs, summary.runs));
  return summary.complete && summary.failed_runs == summary.runs ? kFailed : status;
}

}  // namespace

ExitStatus run_command(const Arguments& arguments) {
  Console console(arguments.quiet, arguments.ranks->is_root(), arguments.max_hours);
  const Config config = Config::load(arguments.input, arguments.overrides);
  const RunSummary summary = run(config, job_of(arguments), console);
  Report report = report_on(config, summary.backend);
  report.add("ranks", static_cast<std::uint64_t>(arguments.ranks->size()))
      .add("agents", summary.agents)
      .add("steps", summary.steps)
      .add("ms_per_step", summary.ms_per_step)
      .add(summary.outcomes);
  if (!arguments.output.empty()) report.add("frames", summary.frames);
  if (summary.checkpoint_seconds > 0) report.add("checkpoint_seconds", summary.checkpoint_seconds);
  return conclude(arguments, report, summary.complete, console);
}

ExitStatus sweep_command(const Arguments& arguments) {
  Console console(arguments.quiet, arguments.ranks->is_root(), arguments.max_hours);
  const Config config = Config::load(arguments.input, arguments.overrides);
  const SweepSummary summary =
      sweep(config, job_of(arguments), Shard::parse(arguments.shard), console);
  Report report = report_on(config, summary.backend);
  report.add("ranks", static_cast<std::uint64_t>(arguments.ranks->size()))
      .add("seconds", summary.seconds)
      .add("steps", summary.steps);
  return conclude_study(arguments, report, summary, console);
}

ExitStatus merge_command(const Arguments& arguments) {
  Console console(arguments.quiet);
  Report report;
  return conclude_study(arguments, report,
                        merge(arguments.inputs, arguments.output, arguments.overwrite), console);
}

ExitStatus validate_command(const Arguments& arguments) {
  const Config config = Config::load(arguments.input, arguments.overrides);
  Console console(arguments.quiet);
  const Validation found =
      validate(config, {arguments.hardware, arguments.steps, arguments.sample}, console);
  console.erase_bar();
  Report report = report_on(config, found.backend);
  report.add("agents", found.agents)
      .add("steps", found.steps)
      .add("moves_checked", found.checked)
      .add("close_calls", found.close_calls)
      .add("ill_conditioned", found.ill_conditioned)
      .add("worst_share_of_bound", found.worst_share_of_bound)
      .add("mismatches", found.mismatches)
      .add("passed", found.mismatches == 0);
  if (arguments.json || !arguments.quiet) report.print(arguments.json);
  if (found.mismatches == 0) return kDone;
  fmt::print(stderr, "kelpie: mismatch: {}\n", found.first_mismatch);
  return kFailed;
}

}  // namespace kelpie::detail
