#include "start/tracks.hpp"

#include <fmt/format.h>

#include <filesystem>
#include <set>

#include "start/globe.hpp"
#include "start/species.hpp"
#include "start/track_rows.hpp"

namespace kelpie::detail {
namespace {

using Sighting = Tracks::Sighting;

/// Each animal once, for the sake of its species.
class TrackedAnimals final : public AgentSource {
 public:
  explicit TrackedAnimals(const std::vector<Tracks::Animal>& animals) : animals_(animals) {}

  void for_each(const Visit& visit) override {
    for (const Tracks::Animal& animal : animals_) visit({.species = animal.kind});
  }

 private:
  const std::vector<Tracks::Animal>& animals_;
};

class TrackReader {
 public:
  explicit TrackReader(TracksRequest request) : request_(std::move(request)) {}

  Tracks read() {
    read_files();
    if (tracks_.sightings.empty())
      refuse_file(table_, rows_.passed_over > 0 ? "no row has what tracks.where asks for"
                                                : "it has no positions");
    settle_degrees();
    settle_dimensions();
    settle_box();
    order_animals();
    follow_each_animal();
    describe();
    std::ranges::stable_sort(tracks_.sightings, {}, &Sighting::frame);
    return std::move(tracks_);
  }

 private:
  void read_files() {
    namespace fs = std::filesystem;
    std::set<fs::path> stems;
    for (const fs::path path : request_.paths) stems.insert(path.stem());
    for (const std::string& path : request_.paths) {
      table_.path = path;
      rows_.read(table_,
                 stems.size() == request_.paths.size() ? fs::path(path).stem().string() : path);
    }
    if (request_.paths.size() > 1) table_.shown_as = counted(request_.paths.size(), "file");
  }

  /// The file and its own line, of a line that is counted through all the files.
  [[nodiscard]] std::pair<std::string, std::size_t> place_of(const Sighting& sighting) const {
    const auto file = std::ranges::partition_point(
        rows_.files, [&](const auto& one) { return one.first < sighting.line; });
    return {file[-1].second, sighting.line - file[-1].first};
  }

  /// The cause ends in the place of the other.
  [[noreturn]] void refuse_beside(const Sighting& one, const Sighting& other, const char* cause,
                                  const std::string& advice = "") const {
    const auto [file, line] = place_of(one);
    const auto [others_file, others_line] = place_of(other);
    const std::string of = others_file == file ? "" : " of " + others_file;
    refuse_file({file}, fmt::format("{} line {}{}{}", cause, others_line, of, advice), line);
  }

  [[nodiscard]] std::pair<double, double> range_along(int d) const {
    const auto [low, high] = std::ranges::minmax(
        tracks_.sightings, {}, [d](const Sighting& sighting) { return sighting.position[d]; });
    return {low.position[d], high.position[d]};
  }

  void settle_degrees() {
    if (request_.in_degrees.value_or(rows_.named_as_degrees)) {
      tracks_.map_centre = request_.map_centre;
      return project_to_metres(tracks_, table_);
    }
    const auto [west, east] = range_along(0);
    const auto [south, north] = range_along(1);
    const double extent = std::max(east - west, north - south);
    if (!request_.in_degrees && std::abs(west) <= 180 && std::abs(south) <= 90 && extent > 0 &&
        extent < 0.002 * std::hypot(west, south)) {
      tracks_.remarks.warn(
          "the positions are taken as lengths, though they look like a longitude and a latitude; "
          "tracks.degrees says which");
    }
  }

  void settle_dimensions() {
    const auto [low, high] = range_along(2);
    const bool flat = low == high;
    tracks_.dimensions = request_.finds_dimensions ? (flat ? 2 : 3) : table_.dimensions;
    if (tracks_.dimensions == 3 || rows_.axes == 2) return;
    if (!flat)
      refuse_file(table_,
                  "z varies, but space.dimensions is 2; agents.columns can name just x and y");
    tracks_.remarks.note("ignored z, which is constant");
  }

  void settle_box() {
    std::string fault;
    bool leaves_box = false;
    for (int d = 0; d < tracks_.dimensions; ++d) {
      const double period = tracks_.period[d] = rows_.boxes[0].period(d);
      for (const FileBox& box : rows_.boxes) {
        if (std::abs(box.period(d) - period) > 1e-7 * period) fault = "changes its size";
        if (box.is_tilted(d)) fault = "is tilted";
      }
      // A simulator lets its agents stray a little way out.
      const auto [low, high] = range_along(d);
      leaves_box |= period > 0 && high - low > 1.5 * period;
    }
    if (!fault.empty() && !request_.takes_any_box) {
      refuse_file(table_,
                  fmt::format("its periodic box {}, and a run's cannot; set space.boundary = "
                              "\"open\" to measure nothing across its faces",
                              fault));
    }
    if (!fault.empty()) tracks_.period = {};
    if (!fault.empty() || !leaves_box || tracks_.is_unwrapped) return;
    tracks_.remarks.note("the paths leave the box, so they are taken as unwrapped");
    tracks_.is_unwrapped = true;
    for (const Sighting& one : tracks_.sightings) tracks_.unwrapped.push_back(one.position);
  }

  void order_animals() {
    std::vector<Tracks::Animal>& animals = tracks_.animals;
    TrackedAnimals book(animals);
    book.species_column = rows_.species_column;
    const SpeciesSplit split(book, table_, tracks_.remarks);
    std::vector<std::tuple<std::size_t, double, std::string, std::string, std::uint32_t>> order;
    for (Tracks::Animal& animal : animals) {
      animal.species = split.species_of({.species = animal.kind});
      order.emplace_back(animal.species, number_in(animal.name).value_or(INFINITY), animal.name,
                         lower_case(animal.kind), order.size());
    }
    std::ranges::sort(order);
    std::vector<Tracks::Animal> sorted;
    std::vector<std::uint32_t> rank(animals.size());
    for (const auto& entry : order) {
      rank[std::get<4>(entry)] = sorted.size();
      sorted.push_back(animals[std::get<4>(entry)]);
    }
    animals = std::move(sorted);
    for (Sighting& sighting : tracks_.sightings) sighting.animal = rank[sighting.animal];
  }

  /// As a logger sends a fix twice.
  void drop_repeats() {
    const auto repeats = std::ranges::unique(tracks_.sightings, {}, [](const Sighting& s) {
      return std::tie(s.animal, s.frame, s.time, s.position, s.text_hash);
    });
    if (!repeats.empty())
      tracks_.remarks.warn(fmt::format("left out {} that repeat{} another",
                                       counted(repeats.size(), "row"),
                                       repeats.size() == 1 ? "s" : ""));
    tracks_.sightings.erase(repeats.begin(), repeats.end());
  }

  void follow_each_animal() {
    std::vector<Sighting>& all = tracks_.sightings;
    std::ranges::sort(all, {},
                      [](const Sighting& s) { return std::tie(s.animal, s.frame, s.line); });
    drop_repeats();
    if (request_.unwraps) tracks_.unwrapped.resize(tracks_.rows_taken);
    const double first_time =
        rows_.by_the_clock ? std::ranges::min(all, {}, &Sighting::time).time : 0;
    for (Sighting& sighting : all) sighting.time -= first_time;
    tracks_.frames_are_numbered =
        (rows_.has_frame_column || (!table_.time_columns.empty() && !rows_.by_the_clock)) &&
        std::ranges::all_of(all, [](const Sighting& s) {
          return s.frame >= 0 && s.frame < 1e15 && s.frame == std::floor(s.frame);
        });
    for (auto first = all.begin(); first != all.end();) {
      const auto end =
          std::ranges::upper_bound(first, all.end(), first->animal, {}, &Sighting::animal);
      follow({first, end});
      first = end;
    }
  }

  [[nodiscard]] std::string advice_on_doubles() const {
    if (!rows_.has_ids) return "; agents.id_column names the column that tells animals apart";
    if (request_.paths.size() > 1)
      return "; if each file is one animal, set agents.id_column = \"file\"";
    return "; if the file has several trials, choose one, as by --set tracks.where=trial=1";
  }

  void unwrap(std::span<const Sighting> track) {
    tracks_.unwrapped[track[0].row] = track[0].position;
    for (std::size_t k = 1; k < track.size(); ++k) {
      const Triple move =
          velocity_of_move(track[k - 1].position, track[k].position, 1, rows_.boxes[track[k].box]);
      for (int d = 0; d < 3; ++d)
        tracks_.unwrapped[track[k].row][d] = tracks_.unwrapped[track[k - 1].row][d] + move[d];
    }
  }

  void follow(std::span<Sighting> track) {
    for (std::size_t k = 1; k < track.size(); ++k) {
      if (track[k].frame == track[k - 1].frame)
        refuse_beside(track[k], track[k - 1], "this animal is in its frame twice, as on",
                      advice_on_doubles());
      if (track[k].time <= track[k - 1].time)
        refuse_beside(track[k], track[k - 1], "the time is not after that on");
    }
    if (request_.unwraps && !tracks_.is_unwrapped) unwrap(track);
    const std::size_t span = std::min(request_.velocity_frames, track.size() - 1);
    for (std::size_t k = 0; k < track.size(); ++k) {
      Sighting& now = track[k];
      if (!std::isnan(now.velocity[0] + now.velocity[1] + now.velocity[2])) continue;
      const Sighting& to = track[std::max(k, span)];
      const Sighting& from = track[std::max(k, span) - span];
      const double time = to.time - from.time;
      now.velocity =
          span == 0 ? Triple{}
          : tracks_.is_unwrapped
              ? velocity_of_move(tracks_.unwrapped[from.row], tracks_.unwrapped[to.row], time, {})
              : velocity_of_move(from.position, to.position, time, rows_.boxes[to.box]);
      ++(span == 0 ? seen_once_ : from_moves_);
    }
  }

  void describe() {
    Remarks& remarks = tracks_.remarks;
    if (from_moves_ > 0)
      remarks.note(fmt::format("{}velocities from the moves over {}",
                               rows_.has_velocities ? "missing " : "",
                               counted(request_.velocity_frames, "frame")));
    if (rows_.passed_over > 0)
      remarks.note("tracks.where left out " + counted(rows_.passed_over, "row"));
    if (rows_.gaps > 0)
      remarks.warn(
          fmt::format("left out {} without an id or a position", counted(rows_.gaps, "row")));
    if (seen_once_ > 0)
      remarks.warn(
          fmt::format("{} seen only once, with a velocity of 0", counted(seen_once_, "animal")));
  }

  TracksRequest request_;
  StartRequest& table_ = request_.table;
  Tracks tracks_;
  TrackRows rows_{request_, tracks_};
  std::size_t seen_once_ = 0;
  std::size_t from_moves_ = 0;
};

}  // namespace

Tracks read_tracks(TracksRequest request) { return TrackReader(std::move(request)).read(); }

}  // namespace kelpie::detail
