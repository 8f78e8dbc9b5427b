"""A model runs the code that is in its files, and a run stores the code that ran."""

import importlib
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import kelpie as kp
import pytest

MODEL = """\
import kelpie as kp
from parts import pace
from limits import MOST

class Walk(kp.Model):
    gone = kp.Property()

    def step(self, me, world):
        me.gone += min(pace.speed(), MOST)
"""
KEYS = {"agents.count": 1, "steps": 1}
pytestmark = pytest.mark.filterwarnings("error")


def project(folder, speed, most=9):
    Path(folder, "parts").mkdir(parents=True, exist_ok=True)
    Path(folder, "parts/__init__.py").write_text("")
    Path(folder, "parts/pace.py").write_text(f"def speed():\n    return {speed}\n")
    Path(folder, "limits.py").write_text(f"MOST = {most}\n")
    Path(folder, "walk.py").write_text(MODEL)
    return Path(folder, "walk.py")


def ran(model, keys=KEYS):
    with kp.run(model, "run.h5", keys, backend="reference", overwrite=True) as run:
        return run.properties["gone"][-1, 0], run.config["python"]


@pytest.fixture
def imported(kelpie, monkeypatch):
    """The module `walk`, as a script imports it."""
    project("own", 1)
    monkeypatch.syspath_prepend("own")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield importlib.import_module("walk")
    for name in ("walk", "parts", "parts.pace", "limits"):
        del sys.modules[name]


def test_a_file_has_its_own_helpers_as_they_now_are(imported):
    assert [ran(project(folder, speed))[0] for folder, speed in [("a", 2), ("b", 3), ("b", 4)]] == [
        2,
        3,
        4,
    ]
    assert sys.modules["parts.pace"] is imported.pace and imported.pace.speed() == 1
    assert not list(Path().rglob("__pycache__"))


def test_threads_load_files_side_by_side(kelpie):
    files, stdout = [project(f"at{speed}", speed) for speed in range(8)], sys.stdout

    def gone(file):
        walk = kp.Simulation(file, KEYS, backend="reference")
        walk.step()
        return walk.properties["gone"][0]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(gone, files * 3)) == list(range(8)) * 3
    assert sys.stdout is stdout


def test_the_stored_source_rebuilds_the_project(imported):
    Path("own/brisk.py").write_text(
        "import walk\nclass Brisk(walk.Walk):\n    defaults = {'seed': 5}\n"
    )
    _, stored = ran("own/brisk.py")
    for part in stored["source"].split("# ---- ")[1:]:
        name, text = part.split(" ----\n")
        Path("again", name).parent.mkdir(parents=True, exist_ok=True)
        Path("again", name).write_text(text)
    assert "caveat" not in stored and ran("again/brisk.py")[1]["hash"] == stored["hash"]


def test_a_class_keeps_the_text_that_it_was_made_from(imported):
    Path("own/walk.py").write_text(MODEL + "        me.gone += 222\n")
    gone, stored = ran(imported.Walk)
    assert gone == 1 and "222" not in stored["source"] and "return 1" in stored["source"]
    gone, stored = ran(importlib.reload(imported).Walk)
    assert gone == 223 and "222" in stored["source"]


@pytest.mark.parametrize(
    ("change", "caveat"),
    [
        (lambda walk: project("own", 55), "pace.py has changed since it was imported"),
        (lambda walk: project("own", 1, most=77), "MOST is not as limits.py sets it"),
    ],
)
def test_a_source_that_is_not_what_ran_says_so(imported, change, caveat):
    change(imported)
    with pytest.warns(UserWarning, match=f"cannot be replayed .* {caveat}"):
        gone, stored = ran(imported.Walk)
    assert gone == 1 and stored["caveat"] == caveat


def test_so_does_a_model_that_a_function_makes(kelpie):
    def walk(speed):
        class Walk(kp.Model):
            gone = kp.Property()

            def step(self, me, world):
                me.gone += speed

        return Walk

    with pytest.warns(UserWarning, match="takes speed from the function that made it"):
        assert ran(walk(3))[0] == 3
