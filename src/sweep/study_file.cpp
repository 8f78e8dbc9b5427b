#include "sweep/study_file.hpp"

#include "run/observer.hpp"

namespace kelpie::detail {
namespace {

template <class Type>
bool all_are(const Axis& axis) {
  return std::all_of(axis.values.begin(), axis.values.end(),
                     [](const Value& value) { return std::holds_alternative<Type>(value); });
}

/// Numbers where all the values are, and otherwise text that `--set` takes.
std::vector<std::vector<Field>> fields_of(const std::vector<Axis>& axes) {
  std::vector<std::vector<Field>> fields;
  for (const Axis& axis : axes) {
    const bool whole = all_are<std::int64_t>(axis) && axis.key->kind != Key::Kind::seed;
    const bool real = all_are<double>(axis);
    std::vector<Field>& column = fields.emplace_back();
    for (const Value& value : axis.values) {
      const auto* word = std::get_if<std::string>(&value);
      if (whole) column.emplace_back(std::get<std::int64_t>(value));
      if (real) column.emplace_back(std::get<double>(value));
      if (!whole && !real) column.emplace_back(word != nullptr ? *word : to_toml(*axis.key, value));
    }
  }
  return fields;
}

}  // namespace

StudyWriter::StudyWriter(const std::filesystem::path& path, const Plan& plan)
    : plan_(plan),
      axis_values_(fields_of(plan.axes())),
      file_(h5::create_file(path)),
      runs_(file_, "/runs", run_columns(), plan.runs()) {
  write_parameters(file_, "study", plan.to_toml(), plan.curves().empty() ? 1 : 3);
  for (const Curve& curve : plan.curves()) {
    points_.emplace_back(file_, "/run_curves/" + curve.name, H5T_NATIVE_DOUBLE,
                         h5::Shape{curve.values.size()}, plan.runs());
  }
  const h5::Handle parameters(H5Gopen2(file_, "/parameters", H5P_DEFAULT));
  for (const auto& [name, value] :
       {std::pair("shard", plan.shard().index), std::pair("shards", plan.shard().count),
        std::pair("planned_runs", plan.runs()), std::pair("skipped_cells", plan.skipped_cells())}) {
    h5::set_attribute(parameters, name, std::vector{static_cast<std::int32_t>(value)});
  }
}

std::vector<ColumnType> StudyWriter::axis_columns() const {
  std::vector<ColumnType> columns;
  for (std::size_t k = 0; k < axis_values_.size(); ++k) {
    // These two names are taken by each run's own seed and steps.
    std::string name = plan_.axes()[k].key->name;
    if (name == "seed" || name == "steps") name += name == "seed" ? ".study" : ".limit";
    const auto length = [](const Field& field) {
      return field.index() == 2 ? std::get<2>(field).size() : 0;
    };
    columns.push_back({name, *std::max_element(axis_values_[k].begin(), axis_values_[k].end(),
                                               [&](const Field& a, const Field& b) {
                                                 return length(a) < length(b);
                                               })});
  }
  return columns;
}

std::vector<ColumnType> StudyWriter::run_columns() const {
  std::vector<ColumnType> columns = axis_columns();
  for (const char* name : {"replicate", "seed", "steps", "failed"})
    columns.push_back({name, std::int64_t{}});
  for (const Measure& outcome : plan_.outcomes()) columns.push_back({outcome.name, 0.0});
  return columns;
}

std::vector<Field> StudyWriter::axis_fields(std::uint64_t cell) const {
  std::vector<Field> fields;
  for (const std::size_t index : plan_.coordinates(cell))
    fields.push_back(axis_values_[fields.size()][index]);
  return fields;
}

void StudyWriter::append(const RunResult& result) {
  const PlannedRun run = plan_.run(rows_++);
  std::vector<Field> row = axis_fields(run.cell);
  for (const std::uint64_t number :
       {run.replicate, plan_.seed_of(run), result.steps, std::uint64_t{result.failed}}) {
    row.emplace_back(static_cast<std::int64_t>(number));
  }
  const double* points = result.outcomes.data() + plan_.outcomes().size();
  row.insert(row.end(), result.outcomes.data(), points);
  runs_.append(row);
  for (std::size_t k = 0; k < points_.size(); points += plan_.curves()[k++].values.size())
    points_[k].append(points);
  cells_[run.cell].add(result);
  if (plan_.searches() != nullptr) plan_.searches()->learn(rows_ - 1, result.outcomes.front());
}

void StudyWriter::close() {
  runs_.close();
  const auto summary_of = [&](const CellTotals& cell) {
    std::vector<ColumnType> summary = {{"runs", cell.runs}, {"failed", cell.failed}};
    const auto add_mean = [&](const std::string& name, const Moments& moments) {
      summary.insert(summary.end(),
                     {{name + "_mean", moments.mean()}, {name + "_se", moments.standard_error()}});
    };
    for (std::size_t k = 0; k < plan_.outcomes().size(); ++k) {
      const std::string& name = plan_.outcomes()[k].name;
      if (plan_.outcomes()[k].kind != Measure::Kind::flag) {
        add_mean(name, cell.outcomes[k]);
        continue;
      }
      const Estimate rate = cell.outcomes[k].rate();
      summary.insert(
          summary.end(),
          {{name + "_rate", rate.value}, {name + "_low", rate.low}, {name + "_high", rate.high}});
    }
    add_mean("steps", cell.steps);
    return summary;
  };
  std::vector<ColumnType> columns = axis_columns();
  for (const ColumnType& column :
       summary_of({0, 0, {}, std::vector<Moments>(plan_.outcomes().size())}))
    columns.push_back(column);
  TableWriter table(file_, "/cells", columns, cells_.size());
  for (const auto& [cell, totals] : cells_) {
    std::vector<Field> row = axis_fields(cell);
    for (const ColumnType& entry : summary_of(totals)) row.push_back(entry.example);
    table.append(row);
  }
  table.close();
  if (plan_.searches() != nullptr) write_thresholds(*plan_.searches());
  if (!points_.empty()) write_curves();
  file_.close();
}

void StudyWriter::write_curves() {
  for (h5::Series& series : points_) series.close();
  std::vector<ColumnType> columns = axis_columns();
  const auto longest = [&](std::string Curve::*text) {
    const auto length = [&](const Curve& curve) { return (curve.*text).size(); };
    return std::ranges::max(plan_.curves(), {}, length).*text;
  };
  columns.insert(columns.end(), {{"curve", longest(&Curve::name)},
                                 {"along", longest(&Curve::along)},
                                 {"at", 0.0},
                                 {"mean", 0.0},
                                 {"se", 0.0},
                                 {"runs", std::int64_t{}}});
  TableWriter table(file_, "/curves", columns, cells_.size() * plan_.width());
  for (const auto& [cell, totals] : cells_) {
    const std::vector<Curve> own =
        Observer::blank_findings(*make_scenario(plan_.config_of({cell, 0})), Observer::For::a_study)
            .curves;
    const Moments* points = totals.outcomes.data() + plan_.outcomes().size();
    for (const Curve& room : plan_.curves()) {
      const auto curve = std::ranges::find(own, room.name, &Curve::name);
      for (std::size_t k = 0; curve != own.end() && k < curve->at.size(); ++k) {
        std::vector<Field> row = axis_fields(cell);
        row.insert(row.end(), {room.name, room.along, curve->at[k], points[k].mean(),
                               points[k].standard_error(), points[k].count()});
        table.append(row);
      }
      points += room.values.size();
    }
  }
  table.close();
}

void StudyWriter::write_thresholds(const Searches& searches) {
  std::vector<ColumnType> columns = axis_columns();
  columns.erase(columns.begin() + plan_.searched_axis());
  columns.insert(columns.end(), {{"threshold", 0.0}, {"low", 0.0}, {"high", 0.0}});
  TableWriter table(file_, "/thresholds", columns, searches.lines().size());
  for (std::size_t line = 0; line < searches.lines().size(); ++line) {
    std::vector<Field> row = axis_fields(searches.lines()[line].cells.front());
    row.erase(row.begin() + plan_.searched_axis());
    const Estimate threshold = searches.threshold(line);
    row.insert(row.end(), {threshold.value, threshold.low, threshold.high});
    table.append(row);
  }
  table.close();
}

StudyReader::StudyReader(const std::filesystem::path& path) : file_(path, "study") {
  file_.reading([&](hid_t file) {
    const auto attribute = [&](const char* name) -> std::uint64_t {
      return h5::integer_attribute(file, "/parameters", name);
    };
    shard_ = {attribute("shard"), attribute("shards")};
    planned_rows_ = attribute("planned_runs");
    rows_ = TableReader(file, "/runs").rows();
    if (shard_.index >= shard_.count || rows_ > planned_rows_)
      throw h5::Failure("its counts do not agree");
  });
}

std::vector<RunResult> StudyReader::results(const Plan& plan, std::uint64_t first,
                                            std::uint64_t count) const {
  return file_.reading([&](hid_t file) {
    const auto column = [&](const std::string& name) {
      return h5::read_rows<double>(file, "/runs/" + name, first, count);
    };
    const std::vector<double> failed = column("failed");
    const std::vector<double> steps = column("steps");
    const std::vector<double> seeds = column("seed");
    std::vector<RunResult> results;
    for (std::size_t row = 0; row < count; ++row) {
      // A search has not planned these runs yet.
      const auto as_planned = [&] {
        return plan.searches() != nullptr ||
               seeds[row] == static_cast<double>(plan.seed_of(plan.run_of(shard_, first + row)));
      };
      if (first + row >= plan.runs_of(shard_) || !as_planned()) {
        throw h5::Failure("its runs are not those of its config");
      }
      results.push_back({failed[row] != 0, static_cast<std::uint64_t>(steps[row]), {}});
    }
    for (const Measure& outcome : plan.outcomes()) {
      const std::vector<double> values = column(outcome.name);
      for (std::size_t row = 0; row < count; ++row) results[row].outcomes.push_back(values[row]);
    }
    for (const Curve& curve : plan.curves()) {
      const std::vector<double> points =
          h5::read_rows<double>(file, "/run_curves/" + curve.name, first, count);
      const std::size_t each = curve.values.size();
      if (points.size() != count * each)
        throw h5::Failure("its curves are not those of its config");
      for (std::size_t i = 0; i < points.size(); ++i)
        results[i / each].outcomes.push_back(points[i]);
    }
    return results;
  });
}

}  // namespace kelpie::detail
