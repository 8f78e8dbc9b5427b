// The text formats of molecular simulators.
#include <fmt/format.h>

#include "start/numbers.hpp"
#include "start/rows.hpp"

namespace kelpie::detail {
namespace {

using Words = std::vector<std::string_view>;

std::optional<std::size_t> count_in(const Words& words) {
  if (words.size() != 1 || words[0].empty() || words[0].size() > 10 ||
      words[0].find_first_not_of("0123456789") != std::string::npos) {
    return std::nullopt;
  }
  return std::stoull(std::string(words[0]));
}

/// A file of frames, each of which says how many rows it has.
class DumpRows : public Rows {
 protected:
  explicit DumpRows(const StartRequest& request) : request_(request) { has_frames = true; }

  [[noreturn]] void refuse(const std::string& cause, FileRecords& records) const {
    refuse_file(request_, cause, records->line());
  }

  const Words& next_line(FileRecords& records) const {
    if (!records.next()) refuse("the file ends within a frame", records);
    return records->fields();
  }

  std::size_t next_count(FileRecords& records) const {
    const std::optional<std::size_t> count = count_in(next_line(records));
    if (!count) refuse("expected the number of atoms", records);
    return *count;
  }

  const Words& next_atom(FileRecords& records, std::size_t width) const {
    const Words& words = next_line(records);
    if (words.size() != width)
      refuse(fmt::format("{} values where {} were expected", words.size(), width), records);
    return words;
  }

  const StartRequest& request_;
};

/// Each frame is a count, a line of comment, and for each atom its name and position. In extended
/// XYZ, the comment lists the columns.
class XyzRows final : public DumpRows {
 public:
  XyzRows(const StartRequest& request, std::string_view comment, std::size_t width,
          Remarks& remarks)
      : DumpRows(request), remarks_(remarks) {
    headings = {"frame", "id"};
    const std::string lower = lower_case(comment);
    const std::size_t at = lower.find("properties=");
    if (at == std::string::npos) headings.insert(headings.end(), {"species", "x", "y", "z"});
    if (at != std::string::npos) name_properties(std::string_view(lower).substr(at + 11));
    while (headings.size() < 2 + width) headings.push_back(std::to_string(headings.size() - 2));
    columns = columns_named(headings, request, 2);
  }

  void for_each(const Visit& visit) override {
    FileRecords records(request_.path, ' ');
    Words fields;
    for (std::size_t frame = 0; records.next(); ++frame) {
      const std::optional<std::size_t> count = count_in(records->fields());
      if (!count) refuse("expected the number of atoms", records);
      const std::string frame_text = std::to_string(frame);
      // The comment may be an empty line, which is no record.
      read_box(lower_case(records.skip_line()));
      for (std::size_t atom = 0; atom < *count; ++atom) {
        const std::string id = std::to_string(atom);
        const Words& words = next_atom(records, headings.size() - 2);
        fields = {frame_text, id};
        fields.insert(fields.end(), words.begin(), words.end());
        visit({fields, records->line()});
      }
    }
  }

 private:
  /// The words of a value such as pbc="T T F".
  static Words value_in(std::string_view comment, std::string_view key) {
    const std::size_t at = comment.find(key);
    if (at == std::string::npos || (at > 0 && comment[at - 1] != ' ' && comment[at - 1] != '\t'))
      return {};
    std::string_view value = comment.substr(at + key.size());
    const bool is_list = value.starts_with("[[");
    const bool is_quoted = value.find_first_of("\"'[{") == 0;
    value.remove_prefix(is_quoted ? 1 : 0);
    value = value.substr(
        0, is_list ? value.find("]]") : value.find_first_of(is_quoted ? "\"']}" : " \t"));
    Words words;
    for (std::size_t first = 0; (first = value.find_first_not_of(" \t,[]", first)) != value.npos;) {
      words.push_back(value.substr(first, value.find_first_of(" \t,[]", first) - first));
      first += words.back().size();
    }
    return words;
  }

  /// A lattice wraps on all its axes, unless `pbc` says otherwise.
  void read_box(const std::string& comment) {
    const Words lattice = value_in(comment, "lattice=");
    const Words wraps = value_in(comment, "pbc=");
    box = {};
    if (lattice.empty()) return;
    for (std::size_t d = 0; d < 3; ++d) {
      const std::string_view flag = d < wraps.size() ? wraps[d] : wraps.empty() ? "t" : wraps[0];
      box.wraps[d] = flag[0] == 't' || flag[0] == '1';
      for (std::size_t axis = 0; box.wraps[d] && axis < 3; ++axis) {
        const double part =
            lattice.size() == 9 ? number_in(lattice[3 * d + axis]).value_or(NAN) : NAN;
        if (!std::isfinite(part)) {
          box = {};
          return remarks_.warn("its Lattice is not nine numbers, so it gives no box");
        }
        box.edges[d][axis] = part;
        box.is_turned |= (axis > d && part != 0) || (axis == d && part < 0);
      }
      box.wraps[d] &= box.edges[d] != Triple{};
    }
  }

  /// From a list such as species:S:1:pos:R:3.
  void name_properties(std::string_view list) {
    if (list.starts_with('"')) list.remove_prefix(1);
    CsvRecords parts(list.substr(0, list.find_first_of("\" \t")), ':');
    parts.next();
    for (std::size_t k = 0; k + 2 < parts.fields().size(); k += 3) {
      const std::string_view name = parts.fields()[k] == "velo" ? "vel" : parts.fields()[k];
      const std::size_t size =
          std::min<std::size_t>(count_in({parts.fields()[k + 2]}).value_or(0), 9);
      for (std::size_t d = 0; d < size; ++d) {
        headings.push_back(size == 1
                               ? std::string(name)
                               : fmt::format("{}_{}", name, size == 3 ? "xyz"[d] : "abcdefghi"[d]));
      }
    }
  }

  Remarks& remarks_;
};

class LammpsRows final : public DumpRows {
 public:
  explicit LammpsRows(const StartRequest& request) : DumpRows(request) {
    FileRecords records(request.path, ' ');
    records.next();
    const Frame first = read_items(records);
    written_ = first.names;
    headings = {"timestep", "time"};
    for (const std::string& name : written_) headings.push_back(unscaled_name(name));
    if (first.time.empty()) headings[1] = "";
    columns = columns_named(headings, request, records->line());
  }

  void for_each(const Visit& visit) override {
    FileRecords records(request_.path, ' ');
    Words fields;
    while (records.next()) {
      const Frame frame = read_items(records);
      if (frame.names != written_) refuse("the columns differ from the first frame's", records);
      box = frame.box;
      for (std::size_t atom = 0; atom < frame.atoms; ++atom) {
        const Words& words = next_atom(records, written_.size());
        fields = {frame.step, frame.time};
        fields.insert(fields.end(), words.begin(), words.end());
        std::string unscaled[3];
        for (std::size_t k = 0; k < written_.size(); ++k) {
          const std::optional<double> share =
              is_scaled(written_[k]) ? number_in(words[k]) : std::nullopt;
          if (!share || headings[2 + k] == written_[k]) continue;
          if (frame.tilted) refuse("the box is tilted; dump x, y and z instead", records);
          const int d = written_[k][0] - 'x';
          unscaled[d] = fmt::format("{}", frame.low[d] + *share * box.edges[d][d]);
          fields[2 + k] = unscaled[d];
        }
        visit({fields, records->line()});
      }
    }
  }

 private:
  struct Frame {
    std::string step;
    std::string time;
    std::size_t atoms = 0;
    bool tilted = false;
    double low[3] = {};
    FileBox box;
    std::vector<std::string> names;
  };

  /// As a share of the box, which is what `dump atom` writes.
  static bool is_scaled(const std::string& name) {
    return name[0] >= 'x' && name[0] <= 'z' && (name.substr(1) == "s" || name.substr(1) == "su");
  }

  /// xs is x, and xsu is xu, unless the dump has those too.
  [[nodiscard]] std::string unscaled_name(const std::string& name) const {
    const std::string plain = name.substr(0, 1) + (name.size() == 3 ? "u" : "");
    return is_scaled(name) && !is_among(plain, written_) ? plain : name;
  }

  /// A tilted box has the bounds of all its corners, and its three tilts; a general one, its edges.
  void read_box(FileRecords& records, Frame& frame) const {
    const Words kinds = records->fields();
    const bool is_general = kinds.size() > 3 && kinds[3] == "abc";
    const bool has_tilts = kinds.size() > 3 && kinds[3] == "xy";
    for (std::size_t d = 0; d < 3 && kinds.size() >= 6; ++d)
      frame.box.wraps[d] = kinds[kinds.size() - 3 + d] == "pp";
    std::array<Triple, 3> lines = {};
    for (Triple& numbers : lines) {
      const Row bounds = {next_line(records), 0};
      for (int k = 0; k < (is_general || has_tilts ? 3 : 2); ++k)
        numbers[k] = number_in(bounds[k]).value_or(NAN);
      if (!std::isfinite(numbers[1] - numbers[0] + numbers[2]))
        refuse("expected the box's bounds", records);
    }
    const auto [xy, xz, yz] = Triple{lines[0][2], lines[1][2], lines[2][2]};
    frame.tilted = is_general || xy != 0 || xz != 0 || yz != 0;
    for (int d = 0; d < 3; ++d) frame.low[d] = lines[d][0];
    frame.box.edges = {Triple{lines[0][1] - lines[0][0] - std::abs(xy) - std::abs(xz), 0, 0},
                       Triple{xy, lines[1][1] - lines[1][0] - std::abs(yz), 0},
                       Triple{xz, yz, lines[2][1] - lines[2][0]}};
    if (!is_general) return;
    frame.box.edges = lines;
    frame.box.is_turned = lines[0][1] != 0 || lines[0][2] != 0 || lines[1][2] != 0;
  }

  /// From the current record to the one before the atoms.
  Frame read_items(FileRecords& records) const {
    for (Frame frame;; next_line(records)) {
      const Words& words = records->fields();
      if (words.size() < 2 || words[0] != "ITEM:") refuse("expected an ITEM", records);
      const std::string item(words[1]);
      if (item == "ATOMS") {
        frame.names.assign(words.begin() + 2, words.end());
        return frame;
      }
      if (item == "BOX") {
        read_box(records, frame);
      } else if (item == "NUMBER") {
        frame.atoms = next_count(records);
      } else {
        const std::string value(next_line(records)[0]);
        if (item == "TIMESTEP") frame.step = value;
        if (item == "TIME") frame.time = value;
      }
    }
  }

  std::vector<std::string> written_;
};

std::string_view take_line(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(std::min(line.size() + 1, text.size()));
  return line;
}

}  // namespace

std::unique_ptr<Rows> xyz_rows(const StartRequest& request, std::string_view start,
                               Remarks& remarks) {
  if (const std::string_view count = trimmed(take_line(start)); count.empty() || !count_in({count}))
    return nullptr;
  const std::string_view comment = take_line(start);
  // A table may have a number for its title.
  CsvRecords header(comment, ' ');
  if (header.next() && naming_of(header.fields(), request) == Naming::usual) return nullptr;
  CsvRecords atoms(start, ' ');
  if (!atoms.next() || atoms.fields().size() < 4 || !number_in(atoms.fields()[3]) ||
      atoms.fields()[1].find(',') != std::string::npos) {
    return nullptr;
  }
  return std::make_unique<XyzRows>(request, comment, atoms.fields().size(), remarks);
}

std::unique_ptr<Rows> lammps_rows(const StartRequest& request, std::string_view start) {
  return trimmed(start).starts_with("ITEM: ") ? std::make_unique<LammpsRows>(request) : nullptr;
}

}  // namespace kelpie::detail
