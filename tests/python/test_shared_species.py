"""Species with like rules are stepped as one, which changes no bit."""

import runpy
from pathlib import Path

import kelpie as kp
import pytest
from kelpie._model import program
from support.command import ROOT, assert_same_data, frames, mpirun, sets
from support.flocks import assert_same_everywhere

KINDS = ROOT / "tests/support/models/kinds.py"


@pytest.fixture
def kinds():
    return runpy.run_path(str(KINDS))["Kinds"]


def test_sharing_changes_no_bit(kinds, tmp_path, monkeypatch):
    assert program.Program(kinds).rule(2).count("for_each_in") == 2
    keys = {"steps": 20, "output.every": 5, "observe.species": ["flock", "c"]}
    kp.run(kinds, tmp_path / "shared.h5", keys).close()
    monkeypatch.setattr(program, "shared", lambda _: None)
    assert program.Program(kinds).rule(2).count("for_each_in") == 50
    kp.run(kinds, tmp_path / "apart.h5", keys).close()
    assert_same_data(tmp_path / "shared.h5", tmp_path / "apart.h5")


def test_it_is_the_same_everywhere(kelpie):
    assert_same_everywhere(kelpie, KINDS)
    assert kp.validate(KINDS, steps=4)["moves_checked"] == 4 * 281


def test_species_whose_grids_or_costs_differ_stay_apart(kinds):
    class Reaches(kinds):
        def step(self, me, world):
            me.late = world.count(within=1 + me.species.count)

    class Idlers(kinds):
        def step(self, me, world):
            if me.species is not self.flock:
                me.late = world.count(within=1)

    for model in (Reaches, Idlers):
        assert ".species = 5" in program.Program(model).rule(2)


def test_they_can_be_split_over_ranks(kelpie):
    Path("split.py").write_text(KINDS.read_text().replace("world.delayed(crowd, 2)", "crowd"))
    run = ["run", "split.py", *sets("steps=12", "output.every=4")]
    kelpie(*run, "-o", "whole.h5")
    mpirun(3)(*run, "--threads", 1, "-o", "split.h5")
    assert (frames("split.h5", "position") == frames("whole.h5", "position")).all()
