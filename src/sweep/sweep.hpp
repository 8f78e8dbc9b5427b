#pragma once

#include "run/engine/backend.hpp"
#include "run/job.hpp"
#include "sweep/cell_totals.hpp"

namespace kelpie::detail {

/// On ranks other than the root, only `complete` holds.
struct SweepSummary {
  Backend backend;
  bool complete = false;  ///< Otherwise the monitor stopped it.
  std::uint64_t runs = 0;
  std::uint64_t failed_runs = 0;
  std::uint64_t cells = 0;
  std::uint64_t skipped_cells = 0;
  std::uint64_t steps = 0;  ///< Taken by this job, as opposed to an earlier one that it resumed.
  double seconds = 0;
  std::string text;
};

SweepSummary summarised(const Plan& plan, const Cells& cells);

/// Carries out a config's sweep, or what remains of it. Refuses bad input before any work.
SweepSummary sweep(const Config& config, const Job& job, Shard shard, Monitor& monitor);

/// Joins the shards of a study. Throws InputError, naming any that are missing, doubled,
/// unfinished or of another study.
SweepSummary merge(const std::vector<std::string>& shards, const std::filesystem::path& output,
                   bool overwrite);

}  // namespace kelpie::detail
