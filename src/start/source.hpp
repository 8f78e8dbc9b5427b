#pragma once

#include <cmath>
#include <functional>
#include <memory>
#include <span>
#include <string_view>

#include "start/file_box.hpp"
#include "start/request.hpp"

namespace kelpie::detail {

struct FileAgent {
  std::array<double, 3> position = {};
  std::array<double, 3> velocity = {NAN, NAN, NAN};  ///< NaN where it is to be drawn.
  std::string_view species = {};
  std::span<const double> properties =
      {};  ///< As requested, or none. NaN where they are to be drawn.
};

/// What the user is to hear of how a file was read.
struct Remarks {
  std::vector<std::string> notes;  ///< Clauses of one line.
  std::vector<std::string> warnings;

  /// Each is kept once, however often the file is walked.
  void note(const std::string& clause);
  void warn(const std::string& line);
};

/// The chosen frame of a starting file. Everything about it throws InputError.
class AgentSource {
 public:
  using Visit = std::function<void(const FileAgent&)>;

  AgentSource() = default;
  AgentSource(const AgentSource&) = delete;
  AgentSource& operator=(const AgentSource&) = delete;
  virtual ~AgentSource() = default;

  /// In the file's order. It reads the file again each time, so a large one is never held whole.
  virtual void for_each(const Visit& visit) = 0;

  int axes = 0;                ///< In the file.
  std::string species_column;  ///< Empty if there is none.
  /// The steps that Kelpie took to make the frame, and their config if it is known.
  std::uint64_t steps_behind = 0;
  std::string config_behind;
};

/// Delimited text, XYZ or a LAMMPS dump.
std::unique_ptr<AgentSource> open_table(const StartRequest& request, Remarks& remarks);
std::unique_ptr<AgentSource> open_npy(const StartRequest& request, Remarks& remarks);
/// A run, or another program's H5MD.
std::unique_ptr<AgentSource> open_h5md(const StartRequest& request, Remarks& remarks);

[[noreturn]] void refuse_file(const StartRequest& request, const std::string& cause,
                              std::size_t line = 0);

/// The index of the frame that the request asks for, of `frames`.
std::size_t chosen_frame(const StartRequest& request, std::size_t frames);

/// The velocity of a move that took `time`, by the short way round the box.
Triple velocity_of_move(const Triple& from, const Triple& to, double time, const FileBox& box);

/// Such as "1 row" or "3 rows".
std::string counted(std::size_t count, std::string_view noun);
/// Quoted, and cut short if there are many.
std::string listed(const std::vector<std::string>& names);

}  // namespace kelpie::detail
