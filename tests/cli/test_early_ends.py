"""A run that cannot go on keeps its frames, and one that rounding spoils says so."""

import resource
import warnings
from pathlib import Path

import kelpie as kp
import pytest
from support.command import assert_same_data, frames, sets

DOUBLING = """\
import kelpie as kp
class Doubling(kp.Model):
    defaults = {"space.dimensions": 2, "steps": 40, "output.every": 1, "output.sample": 1}
    def step(self, me, world):
        world.give_birth(True)
for k in range(20):
    setattr(Doubling, f"p{k}", kp.Property())
"""
DRIFT = """\
import kelpie as kp
class Drift(kp.Model):
    pace, reach, kept = kp.Parameter(1e-4), kp.Parameter(1), kp.Parameter(1)
    heading, speed, near = kp.Property("uniform(0, 6.28)"), kp.Property(1), kp.Property()
    defaults = {"agents.count": 300, "steps": 600}
    def step(self, me, world):
        me.speed *= self.kept
        me.position += self.pace * me.speed * kp.direction(me.heading)
        me.near = world.count(within=kp.abs(self.reach) - 1e-3)
"""


@pytest.mark.parametrize("threads", [1, 2])
def test_births_that_outgrow_the_memory(kelpie, threads):
    Path("model.py").write_text(DOUBLING)
    kelpie("run", "model.py", *sets("steps=1"))

    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (1200 << 20,) * 2)

    run = ["run", "model.py", "--backend", "cpu", "--threads", threads, "-o", "run.h5"]
    said = kelpie(*run, status=1, preexec_fn=limit).stderr
    kept = len(frames("run.h5"))
    assert kept > 5 and "out of memory in step" in said and f"the {kept} frames before" in said


def test_a_bad_value_on_a_slope_is_refused_before_the_first_step(kelpie):
    ramp = sets("schedule.lattice.window=[[1500, 3], [1600, 15]]")
    said = kelpie.refusal("run", "lattice-herd", *ramp, *sets("steps=2000"), "-o", "run.h5")
    assert "in step 1508: lattice.window" in said
    kelpie("run", "lattice-herd", *ramp, *sets("steps=5"))


def test_one_that_only_the_run_finds_keeps_the_frames_and_the_state_to_go_on_from(kelpie):
    Path("drift.py").write_text(DRIFT)
    run = ["run", "drift.py", *sets("schedule.drift.reach=[[0, 0.307], [600, -0.293]]")]
    kelpie(*run, *sets("steps=100"), "-o", "run.h5")
    said = kelpie(*run, "-o", "run.h5", "--resume", status=1).stderr
    assert "within must be 0 or more" in said and "the 31 frames before are in run.h5" in said
    assert (
        "resumed at step 100" in kelpie(*run, *sets("steps=200"), "-o", "run.h5", "--resume").stderr
    )
    kelpie(*run, *sets("steps=200"), "-o", "whole.h5")
    assert_same_data("run.h5", "whole.h5")


@pytest.mark.parametrize(
    ("keys", "warns"),
    [
        (["space.size=3618"], True),
        (["space.size=3618", "drift.pace=0.01"], False),
        (["space.size=3618", "drift.pace=0.01", "schedule.drift.pace=[[9, 1], [9, 1e-4]]"], True),
        (["space.size=100", "drift.pace=0.1", "drift.kept=0.98"], False),
    ],
)
def test_rounding_that_takes_over_a_hundredth_of_a_move(kelpie, keys, warns):
    Path("drift.py").write_text(DRIFT)
    assert kelpie("run", "drift.py", *sets(*keys)).stderr.count("rounding takes") == warns


def test_in_any_model_and_wherever_it_runs(kelpie):
    keys = {"agents.count": 99, "space.size": 1e6, "steps": 3}
    for start in (
        lambda: kp.Simulation("boids-benchmark", keys).step(),
        lambda: kp.sweep("boids-benchmark", "study.h5", keys | {"sweep.replicates": 3}),
        lambda: kp.run("shepherd-fig2", "run.h5", {"space.size": 1e7, "steps": 3}),
    ):
        with warnings.catch_warnings(record=True, action="always") as said:
            start()
        assert ["rounding takes" in str(one.message) for one in said] == [True]
