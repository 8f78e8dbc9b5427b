#include "export/csv.hpp"

#include <fmt/format.h>

#include <cmath>
#include <cstring>
#include <fstream>

#include "io/table.hpp"

namespace kelpie::detail {
namespace {

class CsvWriter {
 public:
  explicit CsvWriter(const std::filesystem::path& path) : file_(path, std::ios::binary) {}

  /// Numbers are written with the fewest digits that read back exactly, and NaN as nothing.
  template <class Number>
  void add(Number number) {
    if (!std::isnan(number)) fmt::format_to(std::back_inserter(row_), "{}", number);
    row_ += ',';
  }

  void add(std::string text) {
    // A spreadsheet would run it as a formula.
    if (text.find_first_of("=+-@\t\r") == 0) text.insert(0, "'");
    if (text.find_first_of(",\"\n\r") == std::string::npos) {
      row_ += text + ',';
      return;
    }
    row_ += '"';
    for (const char c : text) row_.append(c == '"' ? 2 : 1, c);
    row_ += "\",";
  }

  void end_row() {
    row_.back() = '\n';
    file_ << row_;
    row_.clear();
    check();
  }

  void close() {
    file_.close();
    check();
  }

 private:
  void check() const {
    if (!file_) throw h5::Failure(std::strerror(errno));
  }

  std::ofstream file_;
  std::string row_;
};

}  // namespace

void write_study_csv(const StoredFile& study, const std::string& table,
                     const std::filesystem::path& path) {
  const TableReader reader =
      study.reading([&](hid_t file) { return TableReader(file, "/" + table); });
  CsvWriter csv(path);
  for (const std::string& name : reader.names()) csv.add(name);
  if (!reader.names().empty()) csv.end_row();
  constexpr std::uint64_t kRowsAtOnce = 1U << 16U;
  for (std::uint64_t first = 0; first < reader.rows(); first += kRowsAtOnce) {
    const std::uint64_t count = std::min(kRowsAtOnce, reader.rows() - first);
    std::vector<TableReader::Column> columns;
    study.reading([&](hid_t) {
      for (const std::string& name : reader.names())
        columns.push_back(reader.read(name, first, count));
    });
    for (std::size_t row = 0; row < count; ++row) {
      for (const TableReader::Column& column : columns)
        std::visit([&](const auto& values) { csv.add(values[row]); }, column);
      csv.end_row();
    }
  }
  csv.close();
}

void write_frames_csv(const RunReader& run, const std::vector<std::size_t>& frames,
                      const std::filesystem::path& path) {
  CsvWriter csv(path);
  const std::size_t axes = run.shape().dimensions;
  const std::size_t velocity_axes = run.has_velocities() ? axes : 0;
  const auto add_axes = [&](const std::string& prefix, std::size_t count) {
    for (std::size_t d = 0; d < count; ++d) csv.add(prefix + "xyz"[d]);
  };
  for (const std::string name : {"step", "id", "species"}) csv.add(name);
  add_axes("", axes);
  add_axes("v", velocity_axes);
  for (const std::string& name : run.properties()) {
    const bool is_taken = run.has_images() && name.size() == 7 && name.starts_with("image_");
    csv.add(is_taken ? name + "_property" : name);
  }
  add_axes("image_", run.has_images() ? axes : 0);
  csv.end_row();
  for (const std::size_t frame : frames) {
    State state = run.frame(frame);
    if (run.has_images()) run.add_images(frame, state);
    for (std::size_t row = 0; row < state.agents(); ++row) {
      csv.add(state.step);
      csv.add(state.id_of(row));
      csv.add(state.species_of(row));
      for (std::size_t d = 0; d < axes; ++d) csv.add(state.position[row * axes + d]);
      for (std::size_t d = 0; d < velocity_axes; ++d) csv.add(state.velocity[row * axes + d]);
      for (const std::vector<float>& property : state.properties) csv.add(property[row]);
      csv.end_row();
    }
  }
  csv.close();
}

void write_series_csv(const Measurements& record, const std::filesystem::path& path) {
  CsvWriter csv(path);
  for (const std::string name : {"step", "time"}) csv.add(name);
  for (const Curve& series : record.series) {
    if (series.at.empty()) csv.add(series.name == "time" ? "time_mean" : series.name);
  }
  csv.end_row();
  for (std::size_t row = 0; row < record.steps.size(); ++row) {
    csv.add(record.steps[row]);
    csv.add(record.times.at(row));
    for (const Curve& series : record.series) {
      if (series.at.empty()) csv.add(series.values.at(row));
    }
    csv.end_row();
  }
  csv.close();
}

void write_curves_csv(const std::vector<Curve>& curves, const std::filesystem::path& path) {
  CsvWriter csv(path);
  for (const std::string name : {"curve", "along", "at", "value"}) csv.add(name);
  csv.end_row();
  for (const Curve& curve : curves) {
    for (std::size_t k = 0; k < curve.at.size(); ++k) {
      csv.add(curve.name);
      csv.add(curve.along);
      csv.add(curve.at[k]);
      csv.add(curve.values[k]);
      csv.end_row();
    }
  }
  csv.close();
}

void write_observables_csv(const RunReader& run, const std::vector<std::size_t>& frames,
                           const std::filesystem::path& path) {
  CsvWriter csv(path);
  csv.add(std::string("step"));
  std::vector<std::vector<double>> columns;
  for (const std::string& name : run.observables()) {
    csv.add(name);
    columns.push_back(run.observable(name));
  }
  csv.end_row();
  for (const std::size_t frame : frames) {
    csv.add(run.steps()[frame]);
    for (const std::vector<double>& column : columns) csv.add(column[frame]);
    csv.end_row();
  }
  csv.close();
}

}  // namespace kelpie::detail
