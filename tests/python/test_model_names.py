"""A model's own names do not get in the way of Kelpie's, or of Python's."""

import csv
import shutil
from pathlib import Path

import h5py
import kelpie as kp
import numpy as np
import pytest
from MDAnalysis.coordinates.H5MD import H5MDReader
from support.command import ROOT, assert_same_data, sets

MODEL = """\
import kelpie as kp

class Population(kp.Model):
    count = kp.Parameter(1.0)
    force = kp.Property()
    seed, steps, model = kp.Species(3), kp.Species(2), kp.Species(1)
    defaults = {"agents.count": 2, "steps": 4, "output.every": 2, "observe.every": 2}

    def step(self, me, world):
        me.force += self.count

    @kp.Measure
    def time(self, me, world):
        return 10 * me.force
"""


def test_they_run_and_are_stored_scheduled_and_read(kelpie):
    Path("names.py").write_text(MODEL)
    keys = sets("schedule.population.count=[[2, 1], [2, 3]]", "seed=9", "seed.count=4")
    kelpie("run", "names.py", *keys, "-o", "run.h5")
    with kp.open("run.h5") as run:
        assert (run.config["seed"], run.config["seed.count"]) == (9, 4)
        assert run.properties["force"][:, 0].tolist() == [0, 2, 8]
        assert run.series["time"].tolist() == [0, 2, 4]
        assert run.series["time_mean"].tolist() == [0, 20, 80]
    assert not H5MDReader("run.h5", convert_units=False).has_forces
    kelpie("export", "run.h5", "--table", "series", "-o", "series.csv")
    last = list(csv.DictReader(Path("series.csv").read_text().splitlines()))[-1]
    assert (last["time"], last["time_mean"]) == ("4", "80")
    kelpie("export", "run.h5", "-o", "frames.csv")
    for start in ("run.h5", "frames.csv"):
        begun = kp.Simulation("names.py", {"agents.file": start, "seed.count": 4})
        assert begun.properties["force"].tolist() == [8] * 9
    Path("stored.toml").write_text(kelpie.json("info", "run.h5")["config"])
    kelpie("run", "stored.toml", *sets("steps=2"), "-o", "again.h5")
    kelpie("run", "stored.toml", "-o", "again.h5", "--resume")
    assert_same_data("again.h5", "run.h5")


@pytest.mark.parametrize("version", [3, 4])
def test_a_stored_property_named_force_opens_and_goes_on(kelpie, version):
    Path("pull.py").write_text(
        "import kelpie as kp\nclass Pull(kp.Model):\n    force = kp.Property()\n"
        "    def step(self, me, world):\n        me.force += 1\n"
    )
    shutil.copy(ROOT / f"tests/fixtures/force-v{version}.h5", "run.h5")
    with kp.open("run.h5") as run:
        assert run.properties["force"][:].tolist() == [[0, 0], [2, 2]]
    keys = sets("agents.count=2", "output.every=2", "observe.every=2", "steps=4")
    kelpie("run", "pull.py", *keys, "-o", "run.h5", "--resume")
    with kp.open("run.h5") as run:
        assert run.properties["force"][:, 0].tolist() == [0, 2, 4]


def test_a_rules_own_note_is_not_a_property(kelpie):
    keys = {"agents.count": 3, "herders.count": 2, "steps": 200}
    assert not kp.Simulation("herders-lama", keys).properties
    kp.run("herders-lama", "new.h5", keys).close()
    with h5py.File("new.h5") as file:
        assert "herder_within" not in file["particles/agents"]
    shutil.copy(ROOT / "tests/fixtures/herders-v2.h5", "old.h5")
    with kp.open("old.h5") as run:
        assert list(run.properties) == [] and run.properties["herder_within"].shape == (2, 5)
    kelpie("export", "old.h5", "-o", "old.csv")
    assert "herder" not in Path("old.csv").read_text()
    kp.run("herders-lama", "old.h5", keys, resume=True).close()
    assert_same_data("old.h5", "new.h5")


def test_a_star_import_leaves_pythons_functions_alone():
    names = {}
    exec("from kelpie import *\nfound = abs(-1), pow(2, 3, 5)", names)
    assert names["found"] == (1, 3) and {"Model", "sqrt", "open"} <= names.keys()
    assert callable(kp.abs) and callable(kp.pow)


def test_assigning_what_a_simulation_lacks_warns():
    flock = kp.Simulation("boids-birds", {"agents.count": 5})
    with pytest.warns(UserWarning, match="changes nothing in a Simulation; did you mean positions"):
        flock.position = np.zeros((5, 3))
    with pytest.warns(UserWarning, match="by a schedule"):
        flock.cohesion = 2
