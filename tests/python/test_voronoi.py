"""Voronoi neighbours, against SciPy's Voronoi diagram and on arrangements that have none."""

import itertools

import kelpie as kp
import numpy as np
import pytest
from scipy.spatial import Voronoi
from support.command import ROOT
from support.flocks import BOUNDARIES, assert_same_everywhere

CELLS = ROOT / "tests/support/models/cells.py"
GRID = np.mgrid[-15:15, -15:15].reshape(2, -1).T + 0.5
TURNS = np.linspace(0, 2 * np.pi, 300, endpoint=False)


def stepped(places, boundary):
    keys = {"space.boundary": boundary, "agents.file": {"position": places}}
    run = kp.Simulation(CELLS, keys)
    places = run.positions.astype(float)
    run.step()
    assert kp.validate(CELLS, keys, steps=1)["steps"] == 1
    return places, run.properties


def assert_mutual(got):
    mark = got["mark"].astype(float)
    assert got["marks"].sum(dtype=float) == pytest.approx(got["sides"] @ mark, rel=1e-6)
    assert (
        np.abs(got["pull"].sum(axis=0, dtype=float)).max() < 1e-6 * np.abs(got["pull"]).sum() + 1e-3
    )


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize(("count", "spread"), [(5, 30), (40, 30), (3000, 30), (2000, 1)])
def test_they_are_scipys(boundary, count, spread):
    random = np.random.default_rng(count)
    places = (
        random.uniform(-0.5, 0.5, (count, 2))
        * np.where(np.arange(count) % 50 > 0, spread, 30)[:, None]
    )
    places, got = stepped(places, boundary)
    ways = [(0, -30, 30) if word == "periodic" else (0,) for word in np.resize(boundary, 2)]
    tiled = np.concatenate([places + shift for shift in itertools.product(*ways)])
    ridges = Voronoi(tiled).ridge_points
    own, other = np.concatenate([ridges, ridges[:, ::-1]]).T
    own, other = (one[(own < count) & (other % count != own)] for one in (own, other))
    assert (got["sides"] == np.bincount(own, minlength=count)).all()
    assert np.allclose(got["marks"], np.bincount(own, got["mark"][other % count], count), rtol=1e-5)
    assert np.allclose(
        got["pull"][:, 0], np.bincount(own, (tiled[other] - tiled[own])[:, 0], count), atol=1e-3
    )
    if boundary == "periodic" and count > 5:
        assert got["sides"].mean() == 6


@pytest.mark.parametrize(
    ("places", "boundary", "sides"),
    [
        (GRID, "periodic", {4: 900}),
        (0.1 * GRID, "open", {2: 4, 3: 112, 4: 784}),
        (np.repeat(GRID, 3, axis=0), "periodic", {0: 1800, 4: 900}),
        (GRID[:30], "open", {1: 2, 2: 28}),
        (GRID[:30], "periodic", {2: 30}),
        (GRID[::31], "open", {1: 2, 2: 28}),
        (np.zeros((20000, 2)), "periodic", {0: 20000}),
        (np.zeros((1, 2)), "open", {0: 1}),
        (np.array([[0, 0], [1, 2]]), "open", {1: 2}),
    ],
)
def test_lattices_lines_and_piles(places, boundary, sides):
    _, got = stepped(places, boundary)
    assert dict(zip(*np.unique(got["sides"], return_counts=True), strict=True)) == sides
    assert_mutual(got)


@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_a_clump_too_tight_for_scipy_matches_the_reference(boundary):
    places = np.random.default_rng(1).uniform(-15, 15, (2000, 2))
    places[40:] *= 3e-4
    assert_mutual(stepped(places, boundary)[1])


def test_a_cell_may_have_any_number_of_sides():
    _, got = stepped(
        np.vstack([[0, 0], 9 * np.column_stack([np.cos(TURNS), np.sin(TURNS)])]), "open"
    )
    assert got["sides"][0] == 300
    assert_mutual(got)


def test_a_turned_lattice_and_a_slanting_line_stay_mutual():
    for places in (
        0.6 * GRID @ [[0.8, 0.6], [-0.6, 0.8]],
        np.linspace(-9, 9, 500)[:, None] * [0.7, 0.3],
    ):
        run = kp.Simulation(CELLS, {"space.boundary": "open", "agents.file": {"position": places}})
        run.step()
        assert run.properties["sides"].min() >= 1
        assert_mutual(run.properties)


def test_they_are_the_same_everywhere(kelpie):
    assert_same_everywhere(kelpie, CELLS, "agents.placement=lattice", narrow=True)
    assert_same_everywhere(kelpie, CELLS, "space.boundary=open", "agents.count=300")
