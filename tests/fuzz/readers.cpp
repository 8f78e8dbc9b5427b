// Feeds the readers of configs, starting files and tracks. Each must give a result or an
// InputError. scripts/fuzz runs this under libFuzzer; without it, main tries seeded damage to the
// samples.
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <iostream>
#include <random>

#include "kelpie/config.hpp"
#include "start/start_file.hpp"
#include "start/tracks.hpp"

namespace {

namespace fs = std::filesystem;
using namespace kelpie;

void read_as_tracks(detail::StartRequest table, std::size_t choice) {
  table.projects_degrees = true;
  detail::TracksRequest request = {table, choice % 2 == 0};
  request.paths.assign(choice % 23 == 0 ? 2 : 1, table.path);
  request.takes_any_box = choice % 3 == 0;
  request.unwraps = choice % 4 == 0;
  try {
    const detail::Tracks tracks = detail::read_tracks(request);
    for (const detail::Tracks::Sighting& one : tracks.sightings) {
      if (one.animal >= tracks.animals.size() || !std::isfinite(one.position[0] + one.time) ||
          (!tracks.unwrapped.empty() && one.row >= tracks.unwrapped.size())) {
        std::abort();
      }
    }
  } catch (const InputError&) {
    // A refusal is a right answer.
  }
}

void read_as_start(std::string_view bytes) {
  static const fs::path kFile =
      fs::temp_directory_path() / ("kelpie-fuzz-" + std::to_string(getpid()));
  std::ofstream(kFile, std::ios::binary).write(bytes.data(), std::ssize(bytes));
  // The length chooses the keys, so that the samples stay ordinary files.
  const std::size_t choice = bytes.size();
  detail::StartRequest request = {kFile, 2 + static_cast<int>(choice % 2)};
  request.room_for_outsiders = choice % 3;
  if (choice % 5 == 0) request.frame = 0;
  if (choice % 7 == 0) request.columns = {"1", "0"};
  if (choice % 11 == 0) request.decimal_mark = "comma";
  if (choice % 13 == 0) request.period = {10, 10, 10};
  if (choice % 17 == 0) request.id_column = choice % 2 == 0 ? "headings" : "0";
  if (choice % 19 == 0) request.time_columns = {"0", "1"};
  read_as_tracks(request, choice);
  try {
    const detail::StartFile start(request);
    const std::size_t agents = start.facts().flock + start.facts().outsiders;
    const State state = start.agents({0, agents});
    const auto is_finite = [](float x) { return std::isfinite(x); };
    if (state.position.size() != agents * request.dimensions ||
        !std::all_of(state.position.begin(), state.position.end(), is_finite)) {
      std::abort();
    }
  } catch (const InputError&) {
    // A refusal is a right answer.
  }
  fs::remove(kFile);
}

void read_as_config(std::string_view text) {
  std::string stored;
  try {
    stored = Config::parse(text).to_toml();
  } catch (const InputError&) {
    return;
  }
  if (Config::parse(stored).to_toml() != stored) std::abort();
}

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string_view bytes(reinterpret_cast<const char*>(data), size);
  read_as_start(bytes);
  read_as_config(bytes);
  return 0;
}

#ifndef KELPIE_LIBFUZZER
int main(int /*argc*/, char** argv) {
  std::vector<fs::path> samples(fs::directory_iterator(argv[1]), {});
  std::sort(samples.begin(), samples.end());
  std::mt19937 random(1);
  constexpr std::string_view kTelling = ",;\t \n\"#.-019e[]=x";
  for (const fs::path& sample : samples) {
    std::ifstream file(sample, std::ios::binary);
    const std::string whole(std::istreambuf_iterator<char>(file), {});
    for (int trial = 0; trial < 1000; ++trial) {
      std::string bytes = whole;
      for (int change = 0; change < trial % 6 && !bytes.empty(); ++change) {
        const std::size_t at = random() % bytes.size();
        const std::size_t removed = random() % 3;
        bytes.replace(at, removed, random() % 2, kTelling[at * trial % kTelling.size()]);
      }
      LLVMFuzzerTestOneInput(reinterpret_cast<const std::uint8_t*>(bytes.data()), bytes.size());
    }
  }
  std::cout << "damaged " << samples.size() << " samples\n";
  return samples.empty() ? 1 : 0;
}
#endif
