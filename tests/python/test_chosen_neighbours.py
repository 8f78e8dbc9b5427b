"""Filters, scores, several sets of nearest, and reaches of an agent's own, against NumPy."""

import kelpie as kp
import numpy as np
import pytest
from support.command import ROOT
from support.flocks import BOUNDARIES, assert_same_everywhere, least, offsets

CHOOSER = ROOT / "tests/support/models/chooser.py"


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize(
    ("k", "radius", "sheep"), [(7, 3, 400), (50, 3, 400), (9, 12, 1500), (0, 3, 9), (2000, 20, 300)]
)
def test_they_are_numpys(boundary, k, radius, sheep):
    keys = {
        "space.boundary": boundary,
        "agents.count": sheep,
        "chooser": {"k": k, "radius": radius},
    }
    run = kp.Simulation(CHOOSER, keys)
    size, distance = (
        run.properties["size"].astype(float),
        np.linalg.norm(offsets(run, boundary), axis=2),
    )
    np.fill_diagonal(distance, np.inf)
    larger = size[None] > size[:, None]
    run.step()
    got, own = run.properties, np.s_[:sheep, :sheep]
    to_larger = np.where(larger, distance, np.inf)
    chosen = {
        "plain": least(distance[own], k),
        "larger": least(to_larger[own], k),
        "near_larger": least(np.where(distance <= radius, to_larger, np.inf)[own], k),
        "highest": least(np.where(distance <= 3, -np.floor(8 * size), np.inf)[own], k),
        "far": (distance <= 12 * size[:, None] ** 8)[own],
    }
    for name, mask in chosen.items():
        assert np.allclose(got[name][:sheep], mask @ size[:sheep], rtol=1e-5), name
    assert (got["few"][:sheep] == (to_larger[own] <= 2).sum(axis=1)).all()
    assert np.allclose(got["joint"][sheep:], least(distance[sheep:], k) @ size, rtol=1e-5)
    assert (got["best"][sheep:] == to_larger[sheep:].argmin(axis=1)).all()


@pytest.mark.parametrize("k", [7, 40])
def test_they_match_the_reference(k):
    found = kp.validate(CHOOSER, {"chooser.k": k, "agents.count": 300}, steps=2)
    assert found["ill_conditioned"] < 0.02 * found["moves_checked"]


def test_they_are_the_same_everywhere(kelpie):
    assert_same_everywhere(kelpie, CHOOSER, "agents.count=150", narrow=True)
    # The hawks scan for their best, and a crowded grid gives way to a tree.
    crowded = ["agents.count=2100", "space.size=200", "chooser.radius=50", "space.boundary=open"]
    assert_same_everywhere(kelpie, CHOOSER, *crowded, steps=4)
    assert_same_everywhere(kelpie, CHOOSER, "agents.count=90", "chooser.k=40", "space.size=20")


def test_a_reach_past_its_most_stops_the_run_by_its_line():
    run = kp.Simulation(CHOOSER, {"chooser.most": 6})
    first = np.argmax(12 * run.properties["size"] ** 8 > 6)
    with pytest.raises(
        kp.RunError, match=rf"chooser.py:\d+: `me.far.* above its most, for agent {first} in step 1"
    ):
        run.step()
