"""Each behaviour, against a control run with it turned off."""

from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import KDTree
from support.command import BUILD, ROOT, Command, frames, observable, sets, table


def flight(kelpie, preset, *overrides):
    kelpie("run", preset, *sets(*overrides), "-o", "run.h5", "--overwrite")
    return frames("run.h5").astype(float), frames("run.h5", "velocity").astype(float)


def test_prey_keep_farther_from_a_predator(kelpie):
    def distance(*overrides):
        x, _ = flight(kelpie, "boids-predator", *overrides)
        return np.linalg.norm(x[100:, :-1] - x[100:, -1:], axis=2).mean()

    assert distance() > 1.5 * distance("predators.fear=0")


def test_a_predator_without_prey_stays_near_the_fence(kelpie):
    def farthest(*overrides):
        return np.abs(flight(kelpie, "boids-predator", "agents.count=0", *overrides)[0]).max()

    assert farthest() < 0.3 * farthest("predators.fence=0")


def test_wind_sets_the_flock_circling(kelpie):
    def circulation(*overrides):
        x, v = flight(kelpie, "boids-wind", *overrides)
        arm, v = x[200:, :, :2] - 1, v[200:]
        turning = arm[..., 0] * v[..., 1] - arm[..., 1] * v[..., 0]
        return (turning / np.linalg.norm(arm, axis=2) / np.linalg.norm(v, axis=2)).mean()

    assert circulation() > 0.4
    assert abs(circulation("wind.strength=0")) < 0.2


def test_a_uniform_wind_carries_the_flock_along(kelpie):
    def drift(wind):
        x, _ = flight(
            kelpie, "boids-swarm", "space.boundary=open", "steps=50", f"wind.uniform=[0, {wind}, 0]"
        )
        return (x[-1] - x[0]).mean(axis=0)[1]

    assert drift(1) > 20 > 4 * abs(drift(0))


def test_the_nearest_few_keep_cohesion_from_collapsing_a_flock(kelpie):
    def crowding(nearest):
        overrides = ["agents.count=1728", "space.size=12", "steps=600", "output.every=600"]
        x, _ = flight(kelpie, "boids-benchmark", *overrides, f"boids.nearest={nearest}")
        tree = KDTree((x[-1] + 6) % 12, boxsize=12)
        return tree.count_neighbors(tree, 2) / 1728

    assert crowding(7) < 50 < 200 < crowding("all")


def test_a_few_leaders_steer_the_school(kelpie):
    def course(share):
        overrides = sets(
            f"leaders.share={share}", "leaders.direction=[0, -1, 0]", "sweep.replicates=40"
        )
        kelpie("sweep", "school-parallel", *overrides, "-o", "study.h5", "--overwrite")
        return table("study.h5")["course"].mean()

    assert course(0.1) > 0.7
    assert abs(course(0)) < 0.3


@pytest.mark.parametrize("strength", [20, 0])
def test_no_boid_is_ever_inside_an_obstacle_or_below_the_ground(kelpie, strength):
    def depths(*overrides):
        common = ["steps=300", "output.every=1", "agents.count=600", "predators.count=5"]
        x, _ = flight(
            kelpie, "boids-gravity", *common, f"obstacles.strength={strength}", *overrides
        )
        return (7 - np.linalg.norm(x - [-12, -5, -10], axis=2)).max(), (-10 - x[..., 2]).max()

    assert max(depths()) <= 0
    assert min(depths("obstacles.spheres=[]", "space.ground=none")) > 0


def test_gravity_brings_the_flock_down(kelpie):
    def height(gravity):
        return flight(kelpie, "boids-gravity", "steps=400", f"boids.gravity={gravity}")[0][
            100:, :, 2
        ].mean()

    assert height(0.5) < height(0) - 3


@pytest.mark.parametrize("overrides", [[], ["obstacles.strength=0", "school.speed=200"]])
def test_no_fish_is_ever_inside_an_obstacle(kelpie, overrides):
    def depth(*more):
        x, v = flight(kelpie, "school-leaders", "output.every=1", *overrides, *more)
        assert np.ptp(np.linalg.norm(v, axis=2)) < 1e-3
        return (6 - np.linalg.norm(x - [40, 2], axis=2)).max()

    assert depth() <= 0 < depth("obstacles.spheres=[]")


def test_sheep_keep_away_from_tourists(kelpie):
    def share_near(*overrides):
        x, _ = flight(kelpie, "lattice-tourists", "steps=300", *overrides)
        return (np.abs(x[20:, :281, None] - x[20:, None, 281:]).max(axis=3) <= 4).any(axis=2).mean()

    assert share_near() < 0.3 * share_near("lattice.fear=0", "lattice.panic_distance=0")


def test_no_agent_stands_on_a_rock(kelpie):
    def on_wall(*overrides):
        x, _ = flight(kelpie, "lattice-moore", "lattice.update=parallel", *overrides)
        return ((x[..., 0] >= 30) & (x[..., 0] <= 40)).sum()

    assert on_wall("lattice.rocks=[[30, 0, 40, 74]]") == 0 < on_wall()


def test_the_dog_weaves_from_side_to_side_and_its_projections_are_recorded(kelpie):
    x, _ = flight(kelpie, "shepherd-fig2")
    centre = x[:, :-1].mean(axis=1)
    to_dog = x[:, -1] - centre
    offsets = x[:, :-1] - centre[:, None]
    farthest = offsets[np.arange(len(x)), np.linalg.norm(offsets, axis=2).argmax(axis=1)]
    distance = np.linalg.norm(to_dog, axis=1)
    assert observable("run.h5", "dog_distance") == pytest.approx(distance, abs=1e-3)
    for name, way in {"centre_projection": centre, "farthest_projection": farthest}.items():
        cosine = (to_dog * way).sum(axis=1) / distance / np.linalg.norm(way, axis=1)
        assert observable("run.h5", name) == pytest.approx(cosine, abs=1e-3)
    driving = observable("run.h5", "dog_mode") == 1
    side = (centre[:, 0] * to_dog[:, 1] - centre[:, 1] * to_dog[:, 0])[driving]
    assert (np.diff(np.sign(side)) != 0).sum() >= 5
    assert np.linalg.norm(centre[-1]) <= 10 < np.linalg.norm(centre[-2])


def test_vicseks_order_falls_from_one_to_that_of_random_headings(kelpie):
    vicsek = Command(program=BUILD / "examples/vicsek/vicsek")
    config = ROOT / "examples/vicsek/order.toml"
    vicsek("sweep", config, *sets("sweep.axes.vicsek.noise=[10, 120, 360]"), "-o", "study.h5")
    calm, middling, wild = table("study.h5", "cells")["polarisation_mean"]
    assert calm > 0.97 > 0.85 > middling > 0.3
    assert wild == pytest.approx(np.sqrt(np.pi / (4 * 400)), rel=0.35)

    vicsek("run", config, *sets("vicsek.noise=0", "steps=1"), "-o", "run.h5")
    x, v = frames("run.h5")[0] + 5.0, frames("run.h5", "velocity")
    sums = np.array(
        [v[0][near].sum(axis=0) for near in KDTree(x, boxsize=10).query_ball_point(x, 1)]
    )
    np.testing.assert_allclose(v[1], 0.03 * sums / np.linalg.norm(sums, axis=1)[:, None], atol=1e-5)


@pytest.mark.parametrize(
    ("preset", "overrides", "said"),
    [
        (
            "school-torus",
            ["school.alignment_radius=0.5"],
            "school.alignment_radius: is 0.5, inside school.repulsion_radius",
        ),
        (
            "school-torus",
            ["school.attraction_radius=1.5"],
            "the zones go repulsion, alignment, attraction",
        ),
        ("school-follow", ["agents.count=1e6"], "take hours; set school.view_radius to a number"),
        (
            "school-follow",
            ["obstacles.spheres=[[0, 0, 999]]"],
            "starting region is inside obstacle 1",
        ),
        (
            "school-follow",
            ["obstacles.spheres=[[0, 0, 0, 9]]"],
            "obstacle 1 must be [x, y, radius]",
        ),
        (
            "school-follow",
            ["obstacles.spheres=[[0, 0, 9]]", "agents.file=a.csv"],
            "agent 1 starts inside obstacle 1",
        ),
        ("boids-gravity", ["space.ground=50"], "below the ground"),
        ("murmuration", ["space.ground=0"], "needs space.boundary to be fence or open"),
        ("lattice-herd", ["lattice.window=14"], "must be odd"),
        (
            "lattice-herd",
            ["agents.count=5626"],
            "5626 sheep and 0 tourists do not fit on 5625 free cells",
        ),
        ("lattice-herd", ["lattice.rock_share=0.99"], "do not fit"),
        ("lattice-herd", ["lattice.rocks=[[75, 3]]"], "rock 1 must be"),
        (
            "lattice-herd",
            ["lattice.rocks=[[3, 4]]", "agents.file=a.csv"],
            "agent 1 at (3, 4) starts inside a rock",
        ),
        ("lattice-herd", ["agents.file=a.csv"], "agent 2 at (3, 4) shares its cell"),
        (
            "lattice-herd",
            ["agents.file=a.csv", "space.size=20"],
            "agent 0 at (30, 30) is off the lattice",
        ),
        ("lattice-herd", ["boids.dt=1"], 'it belongs to model = "boids"'),
    ],
)
def test_impossible_settings_are_refused(kelpie, preset, overrides, said):
    Path("a.csv").write_text("x,y\n30,30\n3,4\n3,4\n")
    assert said in kelpie.refusal("run", preset, *sets(*overrides), "-o", "run.h5")


def test_gather_pens_the_flocks_that_split_under_the_global_dog(kelpie):
    cells = sets("sweep.axes.agents.count=[10, 100]", "sheep.neighbours=3", "sweep.replicates=10")
    kelpie("sweep", "shepherd-gather-map", *cells, "-o", "gather.h5")
    kelpie("sweep", "shepherd-gather-map", *cells, *sets("dogs.strategy=global"), "-o", "global.h5")
    assert table("gather.h5")["success"].all()
    assert table("global.h5")["success"].mean() < 0.2


def test_several_gather_dogs_pen_more_sheep_than_the_global_dog_can_drive(kelpie):
    x, _ = flight(kelpie, "shepherd-gather", "agents.count=1200", "dogs.count=12", "steps=9000")
    assert np.linalg.norm(x[-1, :1200], axis=1).max() <= 10 + 2 * np.sqrt(1200) + 1e-3
