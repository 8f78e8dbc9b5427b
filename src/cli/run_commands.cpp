#include <fmt/core.h>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/report.hpp"
#include "kernels/cpu/simd.hpp"
#include "run/run.hpp"
#include "run/validate.hpp"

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

}  // namespace

ExitStatus run_command(const Arguments& arguments) {
  const Config config = Config::load(arguments.input, arguments.overrides);
  Console console(arguments.quiet);
  const RunSummary summary =
      run(config, {arguments.hardware, arguments.output, arguments.overwrite}, console);
  console.erase_bar();
  Report report = report_on(config, summary.backend);
  report.add("ranks", std::uint64_t{1})
      .add("agents", summary.agents)
      .add("steps", summary.steps)
      .add("ms_per_step", summary.ms_per_step)
      .add(summary.outcomes);
  if (!arguments.output.empty())
    report.add("frames", summary.frames).add("output", arguments.output);
  if (arguments.json || !arguments.quiet) report.print(arguments.json);
  if (arguments.output.empty()) console.note("nothing was saved; -o RUN.h5 keeps the frames");
  return kDone;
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
