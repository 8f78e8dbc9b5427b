"""Starts, endings, bests, centres and vector properties, against NumPy."""

import tomllib
from pathlib import Path

import kelpie as kp
import numpy as np
import pytest
from support.command import ROOT, assert_same_data, emulated, mpirun, sets
from support.flocks import BOUNDARIES, offsets

HERD = ROOT / "examples/python/herd.py"


class Looker(kp.Model):
    defaults = {"space": {"dimensions": 2, "size": 30}, "agents.count": 200}
    dogs = kp.Species(3)
    size = kp.Property("uniform(0, 1)")
    far, near, both, least, most, found = (kp.Property() for _ in range(6))
    way = kp.Property([0, "uniform(1, 2)"])

    def step(self, me, world):
        if me.species is self.dogs:
            far = world.best(lambda other: other.distance, of=self.flock)
            me.far, me.way = far.id, far.offset
            me.both = world.best(lambda other: kp.floor(4 * other.size)).id
        near = world.best(lambda other: other.size, within=1, of=self.flock)
        me.near, me.found = near.id, world.count(within=1, of=self.flock) > 0
        me.least = kp.minimum(world.min(lambda other: other.size, within=1, of=self.flock), 9)
        me.most = world.max(lambda other: other.velocity, nearest=3, of=self.flock).y
        me.position += me.velocity


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("sheep", [200, 2100])
def test_bests_and_extremes_are_numpys(boundary, sheep):
    keys = {"space.boundary": boundary, "agents.count": sheep}
    run = kp.Simulation(Looker, keys)
    apart, size, velocity = offsets(run, boundary), run.properties["size"], run.velocities
    distance = np.linalg.norm(apart, axis=2)[:, :sheep]
    run.step()
    got = run.properties
    far = distance[sheep:].argmax(axis=1)
    assert (got["far"][sheep:] == far).all()
    assert np.allclose(got["way"][sheep:], apart[sheep + np.arange(3), far], atol=1e-5)
    assert (got["both"][sheep:] == np.argmax(size >= 0.75)).all()
    np.fill_diagonal(distance, np.inf)
    assert (got["near"] == np.where(distance <= 1, size[:sheep], -1).argmax(axis=1)).all()
    assert (got["least"] == np.where(distance <= 1, size[:sheep], 9).min(axis=1)).all()
    assert (got["most"] == velocity[distance.argsort(axis=1)[:, :3], 1].max(axis=1)).all()
    assert 0 < got["found"].mean() <= 1
    assert kp.validate(Looker, keys, steps=2)["ill_conditioned"] < 0.02 * sheep


class Centred(kp.Model):
    defaults = {"space": {"dimensions": 2, "size": 30}, "agents.count": 500}
    middle, spread = kp.Property([0, 0]), kp.Property()

    def start(self, me, world):
        me.position = kp.vector(14, -14) + world.uniform((-3, -2), (3, 4))

    def step(self, me, world):
        me.middle = centre = world.centre()
        me.spread = world.total(lambda agent: kp.length(world.wrap(agent.position - centre)))


@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_the_centre_is_right_across_faces_and_totals_can_use_it(boundary):
    run = kp.Simulation(Centred, {"space.boundary": boundary})
    whole = (run.positions - [14, -14] + 15.0) % 30 - 15 + [14, -14]
    assert np.ptp(whole, axis=0) == pytest.approx([6, 6], abs=0.2)
    run.step()
    assert run.properties["middle"][7] == pytest.approx(whole.mean(axis=0), abs=1e-5)
    spread = np.linalg.norm(whole - whole.mean(axis=0), axis=1).sum()
    assert run.properties["spread"][7] == pytest.approx(spread, rel=1e-5)
    assert kp.validate(Centred, {"space.boundary": boundary}, steps=1)["ill_conditioned"] == 0


def test_a_vector_property_is_read_and_assigned_whole(tmp_path):
    run = kp.Simulation(Looker)
    assert "way" in list(run.properties) and "way_x" not in list(run.properties)
    assert (run.properties["way"][:, 0] == 0).all() and (run.properties["way"][:, 1] >= 1).all()
    run.properties["way"] = (3, 4)
    assert (run.properties["way"] == [3, 4]).all()
    with kp.run(Looker, tmp_path / "run.h5", {"steps": 10}) as stored:
        assert stored.properties["way"].shape == (2, 203, 2)
        assert (stored.properties["way"][-1, :, 1] == stored.properties["way_y"][-1]).all()


def test_arrays_start_runs_and_sweeps_and_outrank_start(tmp_path):
    random = np.random.default_rng(1)
    arrays = {"position": random.uniform(-9, 9, (30, 2)), "middle": random.normal(size=(30, 2))}
    with kp.run(Centred, tmp_path / "run.h5", {"agents.file": arrays, "steps": 0}) as run:
        assert np.allclose(run.positions[0], arrays["position"])
        assert np.allclose(run.properties["middle"][0], arrays["middle"])
        assert Path(run.config["agents"]["file"]).parent == tmp_path
    starts = [{"position": arrays["position"] * scale} for scale in (0.1, 1)]
    keys = {"steps": 0, "sweep": {"replicates": 1, "axes": {"agents.file": starts}}}
    study = kp.sweep(Centred, tmp_path / "study.h5", keys)
    assert np.divide(*study.runs["gyration_radius"]) == pytest.approx(0.1)
    for bad, said in [
        ({"positions": arrays["position"]}, "position"),
        (arrays | {"spred": np.ones(30)}, "spread"),
        (arrays | {"velocity": np.ones((29, 2))}, r"velocity has the shape \(29, 2\)"),
        (arrays | {"spread": np.full(30, np.nan)}, "spread is not finite for agent 0"),
    ]:
        with pytest.raises(kp.InputError, match=said):
            kp.Simulation(Centred, {"agents": {"file": bad}})


def test_a_start_that_does_more_than_assign_is_refused_by_its_line():
    class Eager(Centred):
        def start(self, me, world):
            world.die(me.id > 3)

    with pytest.raises(kp.InputError, match=r"^\S+: `def start.*`: start only assigns"):
        kp.Simulation(Eager)


def test_a_measure_can_take_extremes_over_all_species(kelpie):
    class Measured(Looker):
        @kp.Measure
        def loneliness(self, me, world):
            return world.min(lambda other: other.distance)

    distance = np.linalg.norm(offsets(kp.Simulation(Measured), "periodic"), axis=2) + 99 * np.eye(
        203
    )
    outcomes = kp.run(Measured, "run.h5", {"steps": 0}).outcomes
    assert outcomes["loneliness"] == pytest.approx(distance[:200].min(axis=1).mean())


def test_a_helper_named_start_is_only_a_helper():
    class Older(kp.Model):
        goal, calls = kp.Parameter(3), kp.Property()

        def start(self, me, world):
            me.calls += self.goal

        def step(self, me, world):
            self.start(me, world)

    run = kp.Simulation(Older)
    run.step(2)
    assert (run.properties["calls"] == 6).all()


RACE = """\
import kelpie as kp
class Race(kp.Model):
    defaults = {"space": {"dimensions": 2, "size": [200, 20], "boundary": ["open", "periodic"]},
                "agents.count": 300, "steps": 200, "output.images": True}
    speed, line = kp.Parameter(0.5), kp.Parameter(30)
    def start(self, me, world):
        me.position = kp.vector(world.uniform(-5, 0), me.position.y)
    def step(self, me, world):
        me.position += kp.vector(self.speed, 3) + 0.1 * world.mean(lambda o: o.offset, within=1)
        world.finish(me.position.x > self.line, success=world.centre().x > self.line - 9)
"""


def test_an_ending_is_the_same_everywhere_and_survives_a_resume(kelpie):
    Path("race.py").write_text(RACE)
    summary = kelpie.json("run", "race.py", "-o", "whole.h5")
    assert summary["success"] is True and 59 < summary["steps"] < 70
    assert kelpie.json("run", "race.py", *sets("steps=25"), "-o", "cut.h5")["success"] is False
    for steps in (200, 300):
        assert (
            kelpie.json("run", "race.py", *sets(f"steps={steps}"), "-o", "cut.h5", "--resume")[
                "steps"
            ]
            == summary["steps"]
        )
    assert_same_data("cut.h5", "whole.h5")
    emulated()("run", "race.py", "--backend", "cuda", "-o", "cuda.h5")
    assert_same_data("cuda.h5", "whole.h5")
    mpirun(3)("run", "race.py", "-o", "ranks.h5")
    assert_same_data("ranks.h5", "whole.h5")
    assert kelpie.json("run", "race.py", "--backend", "reference")["steps"] == summary["steps"]
    assert kp.validate("race.py", steps=100)["steps"] == summary["steps"]


def test_a_finish_without_success_fails_and_any_model_can_be_searched(kelpie):
    Path("race.py").write_text(RACE)
    run = kp.Simulation("race.py", {"race.speed": 11})
    run.step(99)
    assert run.finished and run.steps == 3 and not run.succeeded
    speeds = np.arange(1, 31) / 100
    sweep = {"axes": {"race.speed": speeds}, "search": "race.speed", "search_runs": 60}
    study = kp.sweep("race.py", "study.h5", {"sweep": sweep, "agents.count": 30})
    assert study.thresholds["threshold"][0] == pytest.approx(30.2 / 200, abs=0.01)


def test_a_large_herd_has_the_same_bits_on_a_gpu_and_on_any_threads(kelpie):
    keys = sets(
        "agents.count=2100",
        "herd.neighbours=5",
        "space.size=400",
        "herd.dog_radius=150",
        "steps=3",
        "obstacles.spheres=[[250, 250, 9]]",
    )
    kelpie("run", HERD, *keys, "--backend", "cpu", "--threads", 3, "-o", "cpu.h5")
    emulated()("run", HERD, *keys, "--backend", "cuda", "-o", "cuda.h5")
    assert_same_data("cuda.h5", "cpu.h5")


def test_the_herd_is_short_and_has_a_goal_to_draw(kelpie):
    assert len(HERD.read_text().splitlines()) <= 50
    assert kelpie.json("run", HERD, "-o", "herd.h5")["success"]
    assert kp._native.look_in("herd.h5")["goal"] == [0, 0, 10]
    with kp.open("herd.h5") as run:
        assert np.linalg.norm(run.positions[-2, :46].mean(axis=0)) < 20
        assert tomllib.loads(kp._native.kind_of("herd.h5")[1])["goal"]["radius"] == 10
