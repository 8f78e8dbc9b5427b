#!/bin/bash
# One flock over several nodes. With GPUs, add --gpus-per-node and as many tasks per node.
#   sbatch multi-node.sbatch CONFIG RUN.h5 [more arguments]
#SBATCH --job-name=kelpie
#SBATCH --time=24:00:00
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=2
#SBATCH --cpus-per-task=16
#SBATCH --requeue
#SBATCH --open-mode=append
# Without B:, the signal goes to the ranks themselves.
#SBATCH --signal=USR1@600

config=$1 output=$2
shift 2
srun --mpi=pmix --cpus-per-task="$SLURM_CPUS_PER_TASK" kelpie run "$config" -o "$output" --resume "$@"
status=$?
if [ $status = 75 ]; then scontrol requeue "$SLURM_JOB_ID"; fi
exit $status
