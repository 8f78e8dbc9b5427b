#include <fcntl.h>
#include <unistd.h>

#include <cstdlib>
#include <fstream>
#include <string>

#include "ranks/launch.hpp"

namespace kelpie::detail {
namespace {

/// The shell of `srun --pty` is one task of a step, and what it starts inherits all that says so.
/// A task itself leads its session, and the tasks of an srun typed there have no terminal.
bool started_by_srun_shell() {
  if (std::getenv("SLURM_PTY_PORT") == nullptr || getsid(0) == getpid()) return false;
  const int terminal = open("/dev/tty", O_RDONLY | O_CLOEXEC);
  if (terminal >= 0) close(terminal);
  return terminal >= 0;
}

std::string first_line_of(const std::string& process, const char* file) {
  std::string line;
  std::getline(std::ifstream("/proc/" + process + "/" + file), line);
  return line;
}

/// A job that was submitted from inside a step inherits all that describes the step. But its task
/// is its script, whose parent is named for the batch.
bool started_by_batch_script() {
  const char* task = std::getenv("SLURM_TASK_PID");
  if (task == nullptr) return false;
  if (first_line_of(task, "cmdline").find("/slurm_script") != std::string::npos) return true;
  // This reads "PID (NAME) STATE PARENT ...".
  const std::string status = first_line_of(task, "stat");
  const std::size_t parent = status.rfind(") ");
  if (parent == std::string::npos || parent + 4 > status.size()) return false;
  const std::string name = std::to_string(std::atoi(status.c_str() + parent + 4));
  return first_line_of(name, "cmdline").find(".batch]") != std::string::npos;
}

}  // namespace

int launched_processes() {
  // Open MPI's launcher sets the first, and MPICH's the second.
  const bool by_mpirun =
      std::getenv("OMPI_COMM_WORLD_SIZE") != nullptr || std::getenv("MPI_LOCALNRANKS") != nullptr;
  if (!by_mpirun && (started_by_srun_shell() || started_by_batch_script())) return 1;
  // SLURM_NTASKS would not do: a batch script has it too, and there a plain run is one process.
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"}) {
    if (const char* value = std::getenv(name)) return std::max(1, std::atoi(value));
  }
  return 1;
}

}  // namespace kelpie::detail
