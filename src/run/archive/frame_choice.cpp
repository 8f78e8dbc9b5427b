#include "run/archive/frame_choice.hpp"

#include "config/settings.hpp"

namespace kelpie::detail {

FrameChoice::FrameChoice(const Scenario& scenario)
    : at_start_(scenario.counts()), first_image_(scenario.parts().properties.size()) {
  const Config config = recording_config(scenario.config());
  const std::uint64_t every = config.integer("output.every");
  layout_ = {scenario.stored_config(),
             scenario.space(),
             at_start_,
             {},
             every == 0 ? 0 : config.integer("steps") / every + 2,
             static_cast<int>(config.integer("output.compression")),
             scenario.population_changes()};
  for (const Measure& measure : scenario.observables({}, {}))
    layout_.observables.push_back(measure.name);
  for (int d = layout_.space.dimensions - 1; d >= 0; --d)
    layout_.field_cells.push_back(scenario.fields().grid().cells[d]);
  layout_.images = config.word("output.images") == "true";
  layout_.needs_version_3 = scenario.measure_plan().every > 0 || scenario.measure_plan().has_more();
  layout_.has_delays = scenario.history_bytes() > 0;
  Parts shown = scenario.parts();
  shown.properties.resize(scenario.shown_properties());
  choose_columns(config, shown);
  if (scenario.fields().has_walls() && !fields_.empty()) layout_.walls = scenario.fields().walls();

  if (config.word("output.sample").empty()) sample_ = config.integer("output.sample");
  for (std::size_t& count : layout_.counts) count = std::min<std::size_t>(count, sample_);
  layout_.sampled = layout_.counts != at_start_;
  for (std::size_t s = 0; layout_.sampled && !layout_.population_changes && s < at_start_.size();
       ++s) {
    const Portion ids = rows_of(at_start_, s);
    for (std::size_t id = ids.first; id < ids.end; ++id) {
      if (keeps(s, id)) layout_.ids.push_back(id);
    }
  }
  takes_all_ = layout_.velocities && !layout_.sampled && !layout_.images &&
               scenario.image_columns() == 0 && properties_.size() == first_image_ &&
               fields_.size() == scenario.parts().fields.size();
}

void FrameChoice::choose_columns(const Config& config, const Parts& parts) {
  Names known = {"all", "position", "velocity"};
  for (const auto& property : parts.properties) known.push_back(property.name);
  for (const auto& field : parts.fields) known.push_back(field.name);
  std::set<std::string> named;
  for (const std::string& typed : std::get<Names>(config.settings().at("output.columns").value)) {
    const std::string name = plain_name(typed);
    if (std::ranges::count(known, name) == 0) refuse_name(config, "output.columns", name, known);
    named.insert(name);
  }
  const auto wanted = [&](const std::string& name) {
    return named.contains("all") || named.contains(name);
  };
  const auto choose = [&](const auto& all, std::vector<std::size_t>& chosen, Names& names) {
    for (std::size_t k = 0; k < all.size(); ++k) {
      if (!wanted(all[k].name)) continue;
      chosen.push_back(k);
      names.push_back(all[k].name);
    }
  };
  layout_.velocities = wanted("velocity");
  choose(parts.properties, properties_, layout_.properties);
  choose(parts.fields, fields_, layout_.fields);
}

// Of any N ids in a row this keeps just n, and so the same share of the newborn.
bool FrameChoice::keeps(std::size_t species, std::uint64_t id) const {
  return at_start_[species] <= sample_ || id * sample_ % at_start_[species] < sample_;
}

FrameChoice::Frame FrameChoice::of(const State& state, std::size_t first) const {
  const std::size_t axes = state.dimensions;
  Frame frame;
  State& kept = frame.state;
  kept.dimensions = state.dimensions;
  kept.step = state.step;
  kept.properties.resize(properties_.size());
  Counts counts(at_start_.size());
  for (std::size_t row = 0; row < state.position.size() / axes; ++row) {
    const std::size_t species = state.species_of(first + row);
    if (!keeps(species, first + state.id_of(row))) continue;
    ++counts[species];
    if (!state.id.empty()) kept.id.push_back(state.id[row]);
    for (std::size_t d = 0; d < axes; ++d) {
      kept.position.push_back(state.position[row * axes + d]);
      if (layout_.velocities) kept.velocity.push_back(state.velocity[row * axes + d]);
      const std::size_t image = first_image_ + d;
      if (layout_.images)
        frame.images.push_back(image < state.properties.size() ? state.properties[image][row] : 0);
    }
    for (std::size_t k = 0; k < properties_.size(); ++k)
      kept.properties[k].push_back(state.properties[properties_[k]][row]);
  }
  set_counts(kept, layout_.population_changes ? counts : layout_.counts);
  for (const std::size_t k : fields_) kept.fields.push_back(state.fields[k]);
  return frame;
}

}  // namespace kelpie::detail
