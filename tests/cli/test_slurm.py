"""The example scripts, on a real Slurm."""

import os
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
