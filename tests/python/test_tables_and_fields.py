"""Tables, and fields that start from arrays and are read smoothly."""

from pathlib import Path

import kelpie as kp
import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator
from support.command import ROOT, sets
from support.flocks import assert_same_everywhere, offsets

READER = ROOT / "tests/support/models/reader.py"
RANDOM = np.random.default_rng(1)
SHAPES = {"liking": (4, 5), "first": (30, 3), "bias": (30,), "second": (30, 2)}
TABLES = {name: RANDOM.normal(size=shape) for name, shape in SHAPES.items()}
LEVELS = RANDOM.normal(size=(8, 24))
KEYS = {"reader": TABLES | {"kinds": 4}, "fields.scent.start": LEVELS}


def test_lookups_and_products_are_numpys():
    run = kp.Simulation(READER, KEYS)
    near = np.linalg.norm(offsets(run, "periodic", np.array([12, 8])), axis=2) <= 1
    np.fill_diagonal(near, False)
    liked = (near * TABLES["liking"][run.ids[:, None] % 4, run.ids % 3]).sum(axis=1)
    hidden = np.tanh(np.column_stack([run.positions, liked]) @ TABLES["first"].T + TABLES["bias"])
    run.step()
    assert np.allclose(run.properties["liked"], liked, atol=1e-5)
    assert np.allclose(run.properties["thought"], hidden @ TABLES["second"], atol=1e-4)
    assert np.allclose(
        run.properties["guarded"][:5], TABLES["liking"][[0, 1, 2, 1, 1], [4, 4, 4, 1, 1]]
    )


def test_smooth_reads_are_scipys():
    centres = np.arange(-4.5, 5), np.arange(-6.25, 6.5, 0.5)
    smooth = RegularGridInterpolator(centres, np.pad(LEVELS, 1, "wrap"))
    run = kp.Simulation(READER, KEYS)
    assert np.allclose(run.fields["scent"], LEVELS)
    at = run.positions[:, ::-1].astype(float)
    run.step()
    assert np.allclose(run.properties["level"], smooth(at), atol=1e-5)
    rises = [(smooth(at + way) - smooth(at - way)) / 2e-7 for way in 1e-7 * np.eye(2)[::-1]]
    assert np.allclose(run.properties["slope"], np.transpose(rises), atol=1e-4)


def test_walls_and_edges_neither_draw_nor_repel():
    levels = np.full((8, 24), 7.0)
    levels[2:6, 10:14] = np.inf
    keys = {"space.boundary": "open", "walls.boxes": [[-1, -2, 1, 2]], "fields.scent.start": levels}
    run = kp.Simulation(READER, keys)
    run.step()
    assert np.allclose(run.properties["level"], 7) and np.abs(run.properties["slope"]).max() < 1e-4
    with pytest.raises(
        kp.InputError, match=r"fields.scent.start: \[2, 10\] is inf, in a cell that"
    ):
        kp.Simulation(READER, {"fields.scent.start": levels})


def test_diffusion_has_the_stated_constant():
    levels = np.zeros((41, 41))
    levels[20, 20] = 1
    run = kp.Simulation(
        READER, {"space.size": 20.5, "fields.cells": 41, "fields.scent.start": levels}
    )
    run.step(30)
    variance = run.fields["scent"].sum(axis=0) @ (0.5 * np.arange(-20, 21)) ** 2
    assert variance == pytest.approx(2 * (3 / 8 * 0.2 * 0.5**2) * 30, rel=1e-4)


def test_a_chemotactic_walker_has_its_exact_distribution(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "bench")
    from rich_models import chemotaxis

    assert chemotaxis(True, 1)[0] < 0.05


def test_they_match_the_reference():
    keys = KEYS | {"walls.boxes": [[-1, -2, 1, 2]], "space.boundary": ["open", "periodic"]}
    found = kp.validate(READER, keys, steps=3)
    assert found["ill_conditioned"] < 0.2 * found["moves_checked"]


def saved():
    np.save("first.npy", np.asfortranarray(TABLES["first"]).astype(">f8"))
    np.save("scent.npy", np.asfortranarray(LEVELS))
    return ["reader.first=first.npy", "fields.scent.start=scent.npy"]


def test_they_are_the_same_everywhere(kelpie):
    assert_same_everywhere(kelpie, READER, *saved(), narrow=True)


@pytest.mark.parametrize(
    ("file", "key"), [("first.npy", "reader.first"), ("scent.npy", "fields.scent.start")]
)
def test_a_changed_array_refuses_a_resume_and_a_run_opens_without_it(kelpie, file, key):
    run = ["run", READER, *sets(*saved()), "-o", "run.h5"]
    kelpie(*run, *sets("steps=2"))
    np.save(file, 2 * np.load(file))
    assert f"cannot resume: {key}" in kelpie(*run, *sets("steps=4"), "--resume", status=2).stderr
    Path(file).unlink()
    kelpie("render", "run.h5", "-o", "run.png")
    with kp.open("run.h5") as stored:
        assert (stored.config["reader"]["first"] == TABLES["first"]).all()


def test_a_sweep_goes_over_arrays(tmp_path):
    axes = {
        "reader.liking": [np.zeros((3, 3)), np.ones((3, 3))],
        "fields.scent.start": [np.full((8, 24), k) for k in (1, 2)],
    }
    keys = {"steps": 1, "observe.measures": ["level", "guarded"], "sweep": {"axes": axes}}
    runs = kp.sweep(READER, tmp_path / "study.h5", keys).runs
    found = np.column_stack([runs["guarded_mean"], runs["level_mean"]]).round(4)
    assert sorted(found.tolist()) == [[0, 1], [0, 2], [1, 1], [1, 2]]


@pytest.mark.parametrize("backend", ["cpu", "reference"])
@pytest.mark.parametrize("kinds", [4, 2.5])
def test_an_index_outside_stops_the_run_by_its_line(backend, kinds):
    run = kp.Simulation(READER, {"reader.kinds": kinds}, backend=backend)
    with pytest.raises(
        kp.RunError, match=r"reader.py:\d+: `me.liked.*outside the table reader.liking.* in step 1"
    ):
        run.step()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"reader.liking": [[1, 2], [3]]}, "row 1 has 1 numbers, and row 0 has 2"),
        ({"reader.liking": [[1, 2]]}, r"reader.py:\d+: .*\[1, 1\] is outside the table"),
        ({"reader.liking": [1, 2]}, "as many axes as its default"),
        ({"reader.liking": [[1, np.nan]]}, r"\[0, 1\] is nan"),
        ({"reader.liking": np.zeros((1000, 501))}, "from 1 to 500000 numbers"),
        ({"reader.liking": "none.npy"}, "none.npy: cannot be read"),
        ({"reader.liking": "table.csv"}, "or a .npy file"),
        ({"reader.first": np.ones((30, 4))}, r"reader.py:\d+: .*keep the shape \(30, 3\)"),
        ({"fields.scent.start": LEVELS.T}, r"shape is \(24, 8\), and the grid's \(8, 24\)"),
    ],
)
def test_bad_arrays_are_refused(keys, cause):
    with pytest.raises(kp.InputError, match=cause):
        kp.Simulation(READER, keys)
