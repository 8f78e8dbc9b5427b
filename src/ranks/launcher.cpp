#include <cstdlib>

#include "ranks/ranks.hpp"

namespace kelpie::detail {

int launched_processes() {
  // SLURM_NTASKS would not do: a batch script has it too, and there a plain run is one process.
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"}) {
    if (const char* value = std::getenv(name)) return std::max(1, std::atoi(value));
  }
  return 1;
}

}  // namespace kelpie::detail
