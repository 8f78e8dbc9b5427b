#!/bin/bash
# Submits a sweep as a job array, and a job that merges the shards once all have succeeded.
#   ./sweep-array.sh CONFIG STUDY.h5 SHARDS [sbatch options]
# If a shard runs out of time, run this again: finished shards end at once, and the rest resume.
set -euo pipefail
export KELPIE_CONFIG=$1 KELPIE_STUDY=$2 KELPIE_SHARDS=$3
shift 3
mkdir -p "$KELPIE_STUDY.shards"

array=$(sbatch --parsable --job-name=kelpie-shard --array="0-$((KELPIE_SHARDS - 1))" --requeue \
  --signal=B:USR1@120 "$@" <<'END'
#!/bin/bash
exec kelpie sweep "$KELPIE_CONFIG" --resume --shard "$SLURM_ARRAY_TASK_ID/$KELPIE_SHARDS" \
  -o "$KELPIE_STUDY.shards/$SLURM_ARRAY_TASK_ID.h5"
END
)

sbatch --job-name=kelpie-merge --dependency="afterok:${array%%;*}" --kill-on-invalid-dep=yes "$@" <<'END'
#!/bin/bash
exec kelpie merge "$KELPIE_STUDY.shards"/*.h5 -o "$KELPIE_STUDY"
END
