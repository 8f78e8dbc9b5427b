#include "io/checkpoint.hpp"

#include <numeric>

#include "base/checksum.hpp"

namespace kelpie::detail {
namespace {

constexpr std::pair<const char*, std::vector<float> State::*> kVectors[] = {
    {"position", &State::position}, {"velocity", &State::velocity}};

std::uint64_t share_of_checksum(const State& state, const Ranks& ranks) {
  const std::uint64_t first = ranks.portion(state.agents()).first * state.dimensions;
  std::uint64_t sum =
      checksum_of(state.position, first) + checksum_of(state.velocity, first + (1ULL << 40U));
  std::uint64_t column = 8;
  for (const std::vector<float>& property : state.properties)
    sum += checksum_of(property, first / state.dimensions + (++column << 40U));
  if (!ranks.is_root()) return sum;
  for (const std::vector<float>& field : state.fields) sum += checksum_of(field, ++column << 40U);
  sum += checksum_of(state.history, 1ULL << 60U);
  sum += checksum_of(state.id, 3ULL << 40U) + checksum_of(state.by_species, 4ULL << 40U);
  return sum + checksum_of(state.memory, 1ULL << 41U) + mixed(state.step + mixed(state.flock));
}

/// Each rank's rows in turn.
void write_column(hid_t file, const std::string& path, const h5::Shape& shape,
                  const std::vector<float>& mine, const Ranks& ranks) {
  h5::Handle dataset;
  if (ranks.is_root()) dataset = h5::create_dataset(file, path, H5T_NATIVE_FLOAT, shape);
  const hsize_t each = shape.size() > 1 ? shape[1] : 1;
  hsize_t written = 0;
  ranks.stream_to_root(mine, [&](std::span<const float> piece) {
    h5::write_rows(dataset, H5T_NATIVE_FLOAT, written, piece.size() / each, piece.data());
    written += piece.size() / each;
  });
  dataset.close();
}

std::string path_of(const char* kind, std::size_t number) {
  return fmt::format("/checkpoint/{}_{}", kind, number);
}

/// What formats 2 and 5 added.
void write_parts(hid_t file, const State& state, const Ranks& ranks) {
  for (std::size_t k = 0; k < state.properties.size(); ++k)
    write_column(file, path_of("property", k), {state.agents()}, state.properties[k], ranks);
  if (!ranks.is_root()) return;
  for (std::size_t k = 0; k < state.fields.size(); ++k)
    h5::write_all(file, path_of("field", k), state.fields[k]);
  if (!state.id.empty()) h5::write_all(file, "/checkpoint/id", state.id);
  if (!state.history.empty()) h5::write_all(file, "/checkpoint/history", state.history);
  if (!state.by_species.empty()) h5::write_all(file, "/checkpoint/by_species", state.by_species);
}

void read_parts(hid_t file, State& state, Portion portion) {
  for (std::size_t k = 0; h5::exists(file, path_of("property", k)); ++k)
    state.properties.push_back(
        h5::read_rows<float>(file, path_of("property", k), portion.first, portion.size()));
  for (std::size_t k = 0; h5::exists(file, path_of("field", k)); ++k)
    state.fields.push_back(h5::read_all<float>(file, path_of("field", k)));
  if (h5::exists(file, "/checkpoint/id"))
    state.id = h5::read_all<std::uint32_t>(file, "/checkpoint/id");
  if (h5::exists(file, "/checkpoint/history"))
    state.history = h5::read_all<std::uint32_t>(file, "/checkpoint/history");
  if (h5::exists(file, "/checkpoint/by_species"))
    state.by_species = h5::read_all<std::uint64_t>(file, "/checkpoint/by_species");
}

}  // namespace

void write_checkpoint(hid_t file, const std::string& config, const State& state, bool is_last_frame,
                      const Ranks& ranks) {
  const auto shares = ranks.gather_all(std::vector{share_of_checksum(state, ranks)});
  if (ranks.is_root()) {
    h5::write_all(file, "/checkpoint/shape",
                  std::vector<std::uint64_t>{static_cast<std::uint64_t>(state.dimensions),
                                             state.flock, state.outsiders});
    h5::write_all(file, "/checkpoint/step", std::vector{state.step});
    h5::write_all(file, "/checkpoint/checksum",
                  std::vector{std::reduce(shares.begin(), shares.end())});
    h5::write_all(file, "/parameters/checksum", std::vector{hash_of(config)});
    h5::write_all(file, "/checkpoint/memory", state.memory);
  }
  write_parts(file, state, ranks);
  if (is_last_frame) return;
  const h5::Shape shape = {state.agents(), static_cast<hsize_t>(state.dimensions)};
  for (const auto& [name, member] : kVectors)
    write_column(file, std::string("/checkpoint/") + name, shape, state.*member, ranks);
}

std::optional<std::uint64_t> checkpoint_step(const StoredFile& file) {
  return file.reading([](hid_t id) -> std::optional<std::uint64_t> {
    if (!h5::exists(id, "/checkpoint/step")) return std::nullopt;
    return h5::read_rows<std::uint64_t>(id, "/checkpoint/step", 0, 1).at(0);
  });
}

std::uint64_t read_checkpoint(const StoredFile& file, State& state, const Ranks& ranks) {
  return file.reading([&](hid_t id) {
    state.step = h5::read_rows<std::uint64_t>(id, "/checkpoint/step", 0, 1).at(0);
    if (h5::read_rows<std::uint64_t>(id, "/parameters/checksum", 0, 1).at(0) !=
        hash_of(file.config()))
      throw h5::Failure("its config has changed");
    const auto shape = h5::read_rows<std::uint64_t>(id, "/checkpoint/shape", 0, 3);
    state.dimensions = shape.at(0) == 2 ? 2 : 3;
    state.flock = shape.at(1);
    state.outsiders = shape.at(2);
    state.memory = h5::read_all<double>(id, "/checkpoint/memory");
    const Portion portion = ranks.portion(state.agents());
    const auto axes = static_cast<hsize_t>(state.dimensions);
    for (const auto& [name, member] : kVectors) {
      std::string path = std::string("/checkpoint/") + name;
      h5::Shape start = {portion.first, 0};
      h5::Shape count = {portion.size(), axes};
      if (!h5::exists(id, path)) {
        path = fmt::format("/particles/agents/{}/value", name);
        start.insert(start.begin(), h5::rows_of(id, path) - 1);
        count.insert(count.begin(), 1);
      }
      const h5::Handle dataset = h5::open_dataset(id, path);
      const h5::Shape stored = h5::shape_of(dataset);
      if (stored.size() != count.size() || stored[count.size() - 2] != state.agents())
        throw h5::Failure("its counts do not agree");
      (state.*member).resize(portion.size() * axes);
      h5::read_block(dataset, H5T_NATIVE_FLOAT, start, count, (state.*member).data());
    }
    read_parts(id, state, portion);
    const std::uint64_t stored =
        h5::read_rows<std::uint64_t>(id, "/checkpoint/checksum", 0, 1).at(0);
    return share_of_checksum(state, ranks) - (ranks.is_root() ? stored : 0);
  });
}

}  // namespace kelpie::detail
