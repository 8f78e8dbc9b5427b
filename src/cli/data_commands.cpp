#include "base/text.hpp"
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/report.hpp"
#include "export/csv.hpp"
#include "run/archive/import.hpp"
#include "run/archive/stored_measures.hpp"

namespace kelpie::detail {

ExitStatus import_command(const Arguments& arguments) {
  Console console(arguments.quiet);
  const Imported done = import_tracks(arguments.inputs, arguments.overrides, arguments.output,
                                      arguments.overwrite, console);
  if (!arguments.json) return kDone;
  Report()
      .add("output", arguments.output)
      .add("agents", done.animals)
      .add("frames", done.frames)
      .print(true);
  return kDone;
}

ExitStatus measure_command(const Arguments& arguments) {
  const std::filesystem::path output = arguments.output;
  const bool as_table = lower_case(output.extension().string()) == ".csv";
  if (!output.empty())
    StoredMeasures::check_output_for(arguments.input, output, arguments.overwrite);
  Console console(arguments.quiet);
  const StoredMeasures measures(arguments.input, arguments.overrides, arguments.frames,
                                arguments.hardware, console);
  console.erase_bar();
  Report report;
  report.add("frames", measures.record().steps.size()).add(measures.findings().measures);
  if (!output.empty()) {
    PendingFile file(output);
    h5::writing(output, [&] {
      as_table ? write_series_csv(measures.record(), file.path()) : measures.write(file.path());
    });
    file.publish();
    report.add("output", arguments.output);
  }
  if ((as_table || output.empty()) && !measures.findings().curves.empty())
    console.warn("the curves were not kept; -o OUT.h5 keeps them");
  if (arguments.json || !arguments.quiet) report.print(arguments.json);
  return kDone;
}

}  // namespace kelpie::detail
