"""Fences hold any model's agents, and starts are even or free of overlaps."""

import kelpie as kp
import numpy as np
import pytest
from matplotlib.path import Path as Polygon
from scipy.spatial import cKDTree

TURNS = np.arange(41) * (np.pi / 20)
STAR = (6 + 3 * (-1) ** np.arange(41))[:, None] * np.column_stack([np.cos(TURNS), np.sin(TURNS)])


class Wanderer(kp.Model):
    defaults = {"space": {"dimensions": 2, "size": 20}, "agents.count": 2000}
    leap, pull = kp.Parameter(1), kp.Parameter([0, 0])
    gap, way, end = kp.Property(), kp.Property([0, 0]), kp.Property([0, 0])

    def step(self, me, world):
        wall = world.wall(me.position)
        me.gap, me.way = kp.minimum(wall.distance, 99), wall.offset
        me.end = world.slide(me.position, me.velocity)
        me.position += self.leap * world.normal() + self.pull


@pytest.mark.parametrize("boundary", ["open", "periodic", ["open", "periodic"]])
@pytest.mark.parametrize(("leap", "pull"), [(0.3, 0), (25, 0), (1e8, 0), (0, 0.7)])
def test_no_move_crosses_a_fence(boundary, leap, pull):
    fences = {"fences": [STAR.ravel()], "fence_width": 0.002}
    keys = {
        "obstacles": fences,
        "space.boundary": boundary,
        "wanderer": {"leap": leap, "pull": [pull, pull / 3]},
    }
    run = kp.Simulation(Wanderer, keys)
    before = run.positions
    inside = Polygon(STAR).contains_points(before)
    assert 0.1 < inside.mean() < 0.5
    for _ in range(10):
        run.step(20 if leap < 1 else 1)
        assert (Polygon(STAR).contains_points(run.positions) == inside).all()
    if leap < 100 or boundary == "open":
        assert (run.positions != before).any(axis=1).mean() > 0.99


def test_walls_and_slides_are_as_worked_by_hand():
    obstacles = {"fences": [[2, -9, 2, 9]], "fence_width": 1, "spheres": [[-9, 0, 2]]}
    start = {
        "position": [[0, 0], [-5, 0], [9.5, 0], [0, 0]],
        "velocity": [[5, 3], [-9, 0], [0, 1], [-1, 1]],
    }
    run = kp.Simulation(
        Wanderer, {"obstacles": obstacles | {"spheres": [[-9, 0, 1]]}, "agents.file": start}
    )
    run.step()
    assert run.properties["gap"] == pytest.approx([1.5, 3, 0.5, 1.5])
    assert np.allclose(run.properties["way"], [[1.5, 0], [-3, 0], [0.5, 0], [1.5, 0]])
    assert np.allclose(run.properties["end"], [[1.5, 3], [-8, 0], [9.5, 1], [-1, 1]], atol=1e-3)


def test_they_match_the_reference():
    obstacles = {"fences": [STAR.ravel()], "spheres": [[9, 9, 2]]}
    found = kp.validate(Wanderer, {"obstacles": obstacles, "agents.count": 400}, steps=4)
    assert found["ill_conditioned"] < 0.05 * found["moves_checked"]


def test_children_are_born_on_their_parents_side():
    class Thrower(kp.Model):
        defaults = {"space": {"dimensions": 2, "boundary": "open"}, "agents.count": 5}

        def step(self, me, world):
            world.give_birth(True, position=me.position + 30 * world.normal())

    run = kp.Simulation(Thrower, {"obstacles.fences": [[-6, -6, 6, -6, 6, 6, -6, 6, -6, -6]]})
    run.step(6)
    assert len(run.positions) == 320 and np.abs(run.positions).max() < 5.9


@pytest.mark.parametrize("model", ["boids", "school", "vicsek"])
def test_built_in_flocks_stay_in_a_pen(model):
    keys = {"model": model, "space": {"dimensions": 2, "size": 20}, "agents.count": 1000}
    run = kp.Simulation(keys, {"obstacles.fences": [STAR.ravel()]})
    inside = Polygon(STAR).contains_points(run.positions)
    assert (
        kp.validate(
            keys,
            {"obstacles.fences": [STAR.ravel()], "space.boundary": ["open", "periodic"]},
            steps=3,
        )["steps"]
        == 3
    )
    run.step(300)
    assert (Polygon(STAR).contains_points(run.positions) == inside).all()


def test_only_the_periodic_axes_wrap(tmp_path):
    keys = {
        "space.boundary": ["periodic", "open"],
        "wanderer": {"leap": 0, "pull": [3, 3]},
        "steps": 10,
        "observe.measures": ["mean_squared_displacement"],
    }
    with kp.run(Wanderer, tmp_path / "run.h5", keys) as run:
        assert np.abs(run.positions[-1, :, 0]).max() <= 10 < run.positions[-1, :, 1].min()
        assert run.outcomes["mean_squared_displacement"] == pytest.approx(1800, rel=1e-5)
        assert list(run._file["particles/agents/box"].attrs["boundary"]) == [b"periodic", b"none"]


@pytest.mark.parametrize(
    ("size", "count", "spacing"), [([20, 20], 400, 1), ([30, 10], 75, 2), ([20, 20], 390, 1)]
)
def test_a_lattice_is_even(size, count, spacing):
    keys = {"space.size": size, "agents": {"count": count, "placement": "lattice"}}
    places = kp.Simulation(Wanderer, keys).positions + np.divide(size, 2)
    assert cKDTree(places, boxsize=size).query(places, 2)[0][:, 1] == pytest.approx(spacing)


def test_discs_start_apart_and_keep_their_sizes():
    keys = {"agents": {"count": 700, "radius": "gap"}, "properties.gap": "uniform(0.1, 0.4)"}
    run = kp.Simulation(Wanderer, keys | {"obstacles.spheres": [[0, 0, 3]]})
    places, radius = run.positions.astype(float), run.properties["gap"]
    apart = (places[None] - places[:, None] + 10) % 20 - 10
    gaps = np.linalg.norm(apart, axis=2) - radius - radius[:, None] + 9 * np.eye(700)
    assert 0 <= gaps.min() < 0.01 and (np.linalg.norm(places, axis=1) >= 3 + radius).all()
    free = kp.Simulation(Wanderer, keys | {"agents": {"count": 700}})
    assert (radius == free.properties["gap"]).all()


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (
            {"obstacles.fences": [[0, 0, 1, 1], [2, 3, 2, 3]]},
            "obstacles.fences: fence 2 is a point",
        ),
        ({"obstacles.fences": [[0, 0, 1]]}, r"fence 1 must be \[x0, y0, x1, y1\]"),
        ({"obstacles.fences": [[0, 0, 500, 0]]}, "along x, which wraps"),
        ({"obstacles.spheres": [[0, 0, 19]]}, "nearly all the starting region"),
        ({"space.boundary": ["open", "open", "periodic"]}, "has 3 words"),
        ({"space.boundary": ["open", "periodc"]}, 'did you mean "periodic"'),
        ({"agents.radius": 0.3}, "agents.radius: .* find no room"),
        ({"agents.radius": "gap", "properties.gap": 0.3}, "agents.radius: .* find no room"),
        ({"agents.radius": "gapp"}, 'did you mean "gap"'),
    ],
)
def test_bad_input_is_named(keys, said):
    with pytest.raises(kp.InputError, match=said):
        kp.Simulation(Wanderer, keys)
