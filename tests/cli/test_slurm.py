"""The example scripts, on a real Slurm."""

import json
import os
import sys
import time
from pathlib import Path

import pytest
from support.command import ROOT, assert_same_data, sets, wait_for
from support.slurm import slurm_in

pytestmark = pytest.mark.skipif(os.geteuid() != 0, reason="slurmd must run as root")
EXAMPLES = ROOT / "examples/slurm"


@pytest.fixture(scope="module")
def slurm(tmp_path_factory):
    with slurm_in(tmp_path_factory.mktemp("slurm")) as run:
        yield run


def wait_for_all(slurm):
    wait_for(lambda: slurm("squeue", "--noheader") == "", seconds=120)


@pytest.mark.parametrize(
    ("script", "options", "signal"),
    [
        ("long-run.sbatch", ["--cpus-per-task=1"], ["--batch"]),
        ("multi-node.sbatch", ["--nodes=1", "--cpus-per-task=1"], []),
    ],
)
def test_a_signalled_job_requeues_itself_and_finishes(kelpie, slurm, script, options, signal):
    work = sets(
        "agents.count=20000",
        "space.size=40",
        "steps=900",
        "output.every=300",
        "checkpoint.every=20",
        "boids.cohesion=0",
    )
    job = slurm(
        "sbatch", "--parsable", *options, EXAMPLES / script, "boids-benchmark", "run.h5", *work
    )
    wait_for(lambda: list(Path().glob("run.h5.checkpoints/checkpoint-*.h5")))
    slurm("scancel", *signal, "--signal=USR1", job)
    wait_for(lambda: slurm("squeue", "--noheader", "--format=%T", f"--jobs={job}") == "PENDING")
    time.sleep(2)  # Slurm refuses a restart within the second in which it revoked the job.
    slurm("scontrol", "update", f"JobId={job}", "StartTime=now")
    kelpie("run", "boids-benchmark", *work, "--threads", 1, "-o", "whole.h5")
    wait_for_all(slurm)

    log = Path(f"slurm-{job}.out").read_text()
    assert "stopped early by SIGUSR1" in log
    assert "resumed at step" in log
    assert ("on each of 2 ranks" in log) == (script == "multi-node.sbatch")
    assert {"JobState=COMPLETED", "Restarts=1"} <= set(
        slurm("scontrol", "show", "job", job).split()
    )
    assert_same_data("run.h5", "whole.h5")


def test_a_job_array_and_its_merge_give_the_whole_study(kelpie, slurm):
    slurm(EXAMPLES / "sweep-array.sh", "shepherd-fig5", "my study.h5", 3)
    kelpie("sweep", "shepherd-fig5", "-o", "whole.h5")
    wait_for_all(slurm)
    assert_same_data("my study.h5", "whole.h5")


def test_the_shell_of_srun_is_one_process_and_an_srun_in_it_is_not(kelpie, slurm):
    run = "kelpie run boids-birds --set steps=1 --json"
    Path("shell.sh").write_text(
        '[ "$SLURM_PROCID" = 0 ] || exit 0\n'
        f"{run} > alone.json\nsrun --overlap --mpi=pmix -n2 {run} > joined.json\n"
    )
    # srun wants a terminal of its own.
    spawn = "import pty, sys; pty.spawn(sys.argv[1:])"
    slurm(sys.executable, "-c", spawn, "srun", "-n2", "--pty", "bash", "shell.sh")
    ranks = [json.loads(Path(f"{name}.json").read_text())["ranks"] for name in ("alone", "joined")]
    assert ranks == [1, 2]


@pytest.mark.parametrize("start", ["", "exec"])
def test_a_job_submitted_from_that_shell_is_one_process_too(kelpie, slurm, start):
    run = "kelpie run boids-birds --set steps=1 --json"
    Path("job.sh").write_text(
        f"#!/bin/bash\nsrun --mpi=pmix -n2 {run} > joined.json\n{start} {run} > alone.json\n"
    )
    Path("shell.sh").write_text('[ "$SLURM_PROCID" != 0 ] || sbatch -n2 job.sh\n')
    spawn = "import pty, sys; pty.spawn(sys.argv[1:])"
    slurm(sys.executable, "-c", spawn, "srun", "-n2", "--pty", "bash", "shell.sh")
    wait_for_all(slurm)
    ranks = [json.loads(Path(f"{name}.json").read_text())["ranks"] for name in ("alone", "joined")]
    assert ranks == [1, 2]
