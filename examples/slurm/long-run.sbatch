#!/bin/bash
# A run that outlasts its time limit: it saves itself, and requeues until it is done.
#   sbatch long-run.sbatch CONFIG RUN.h5 [more arguments]
#SBATCH --job-name=kelpie
#SBATCH --time=24:00:00
#SBATCH --cpus-per-task=32
#SBATCH --requeue
#SBATCH --open-mode=append
# Five minutes before the limit, B: signals this shell alone, which has to pass the signal on.
#SBATCH --signal=B:USR1@300

config=$1 output=$2
shift 2
kelpie run "$config" -o "$output" --resume "$@" &
kelpie=$!
trap 'out_of_time=1; kill -USR1 $kelpie' USR1
# On pre-emption or scancel, KILL follows 30 s later, and Slurm decides whether to requeue.
trap 'kill -TERM $kelpie' TERM

# A signal interrupts wait, so wait again until Kelpie has really ended.
wait $kelpie
status=$?
while kill -0 $kelpie 2>/dev/null; do
  wait $kelpie
  status=$?
done

# --requeue alone covers pre-emption and failed nodes, but not the time limit.
if [ $status = 75 ] && [ -n "$out_of_time" ]; then scontrol requeue "$SLURM_JOB_ID"; fi
exit $status
