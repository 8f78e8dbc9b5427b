"""Kills and full disks at random moments, each followed by --resume and compared bit for bit.

KELPIE_TEST_KILLS and KELPIE_TEST_FULL_DISKS set how many there are of each, over all the jobs.
"""

import os
import random
import subprocess
import time
from pathlib import Path

import pytest
from support.command import BUILD, assert_same_data, sets

JOBS = {
    "boids": [
        "run",
        "murmuration-predators",
        *sets(
            "agents.count=4000",
            "predators.count=9",
            "space.size=[40, 40, 16]",
            "steps=80",
            "output.every=3",
            "checkpoint.every=10",
        ),
    ],
    "shepherd": [
        "run",
        "shepherd-fig6",
        *sets("steps=3000", "output.every=10", "checkpoint.every=400"),
    ],
    "lattice": ["run", "lattice-moore", *sets("steps=300", "checkpoint.every=40")],
    "sweep": ["sweep", "shepherd-fig5", *sets("checkpoint.every=10")],
}


def times(variable, fallback):
    return int(os.environ.get(variable, fallback)) // len(JOBS)


def resume_and_compare(kelpie, job):
    kelpie(*job, "-o", "out.h5", "--resume")
    assert_same_data("out.h5", "whole.h5")
    assert not Path("out.h5.checkpoints").exists()
    Path("out.h5").unlink()


@pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)
def test_kills(kelpie, job):
    start = time.monotonic()
    kelpie(*job, "-o", "whole.h5")
    seconds = time.monotonic() - start
    moments = random.Random(1)
    kills = 0
    while kills < times("KELPIE_TEST_KILLS", 12):
        with subprocess.Popen([*kelpie.words, *job, "-q", "-o", "out.h5"]) as process:
            time.sleep(moments.uniform(0, seconds))
            process.kill()
        kills += process.returncode < 0
        if Path("out.h5").exists():
            assert_same_data("out.h5", "whole.h5")
        resume_and_compare(kelpie, job)


@pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)
def test_full_disks(kelpie, job):
    kelpie(*job, "-o", "whole.h5")
    moments = random.Random(2)
    for _ in range(times("KELPIE_TEST_FULL_DISKS", 8)):
        # With its segments and checkpoints, a job writes at least twice its output.
        room = moments.randrange(2 * Path("whole.h5").stat().st_size)
        faults = {"LD_PRELOAD": str(BUILD / "tests/libfaults.so"), "KELPIE_TEST_ROOM": str(room)}
        said = kelpie(*job, "-q", "-o", "out.h5", status=1, env=os.environ | faults).stderr
        assert said == "kelpie: out.h5: cannot write: No space left on device\n"
        assert not Path("out.h5").exists()
        resume_and_compare(kelpie, job)
