"""The models of examples/python give the results that are known for them."""

import importlib

import kelpie as kp
import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.spatial import cKDTree
from support.command import ROOT

EXAMPLES = ROOT / "examples/python"


def start(name, **keys):
    keys = {key.replace("__", "."): value for key, value in keys.items()}
    return kp.Simulation(EXAMPLES / f"{name}.py", keys, backend="cpu", threads=1)


def series(simulation, measure, count, every=1):
    return np.array([(simulation.step(every), measure(simulation))[1] for _ in range(count)])


def polarisation(simulation):
    velocities = simulation.velocities
    return np.linalg.norm(velocities.sum(0)) / np.linalg.norm(velocities, axis=1).sum()


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.stem)
def test_each_matches_its_reference(path):
    found = kp.validate(path, steps=3, backend="cpu")
    assert found["ill_conditioned"] <= found["moves_checked"] / 100


def test_vicsek_orders_below_a_noise_near_three():
    assert len((EXAMPLES / "vicsek.py").read_text().splitlines()) <= 15

    def order(noise, count):
        flock = start("vicsek", agents__count=4000, space__size=31.6, vicsek__noise=noise)
        flock.velocities = np.tile([0.03, 0], (4000, 1))
        flock.step(1500)
        return series(flock, polarisation, count)

    def binder(values):
        return 1 - np.mean(values**4) / (3 * np.mean(values**2) ** 2)

    assert binder(order(0.5, 200)) == pytest.approx(2 / 3, abs=0.002)
    assert order(2.4, 500).mean() > 0.4
    assert order(4.2, 500).mean() < 0.1
    disordered = order(2 * np.pi, 4000)
    assert disordered.mean() == pytest.approx(np.sqrt(np.pi / 4 / 4000), rel=0.03)
    assert binder(disordered) == pytest.approx(1 / 3, abs=0.03)


def test_a_free_active_disc_spreads_as_theory_says():
    discs = start("active", space__boundary="open", active__radius=0, active__dt=0.2)
    before = discs.positions
    for time in (100, 200, 300, 400):
        discs.step(500)
        turns = 0.005 * time
        expected = 2 / 0.005**2 * (turns - 1 + np.exp(-turns))
        assert ((discs.positions - before) ** 2).sum(1).mean() == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize(("share", "separates"), [(0.15, False), (0.6, True)])
def test_active_discs_separate_when_crowded(share, separates):
    size = np.sqrt(2000 * np.pi / share)
    discs = start("active", agents__count=2000, space__size=size)
    discs.step(20_000)
    tree = cKDTree((discs.positions.astype(float) + size / 2) % size, boxsize=size)
    probes = np.random.default_rng(1).uniform(0, size, (4000, 2))
    local = tree.query_ball_point(probes, 8, return_length=True) / 8**2
    thin, dense = np.quantile(local, [0.1, 0.9])
    assert (dense - thin > 0.5) == separates, (thin, dense)


def test_the_mill_turns_at_its_speed():
    mill = start("mill", agents__count=200)
    mill.step(6000)
    speeds = np.linalg.norm(mill.velocities, axis=1)
    assert speeds.mean() == pytest.approx(np.sqrt(1.6 / 0.5), rel=0.03)
    (x, y), (u, v) = (mill.positions - mill.positions.mean(0)).T, mill.velocities.T
    # They may circle either way.
    assert np.mean(np.abs(x * v - y * u) / np.hypot(x, y) / speeds) > 0.9
    assert polarisation(mill) < 0.2


def test_a_school_takes_the_mean_of_close_wishes_and_one_of_far_ones():
    def headings(apart):
        found = []
        for seed in range(12):
            school = start("informed", informed__apart=apart, seed=seed)
            school.step(2000)
            before = np.median(school.positions, axis=0)
            school.step(500)
            x, y = np.median(school.positions, axis=0) - before
            found.append(np.degrees(np.arctan2(y, x)))
        return np.array(found)

    assert np.median(np.abs(headings(60))) < 10
    decided = headings(170)
    assert np.median(np.abs(np.abs(decided) - 85)) < 20, decided
    assert decided.min() < -60 < 60 < decided.max()


@pytest.mark.parametrize("reproduction", [0.7, 2.0])
def test_a_mixed_epidemic_reaches_kermack_and_mckendricks_size(reproduction):
    chance = reproduction * 0.05 / (2 * np.pi)
    town = start("epidemic", epidemic__chance=chance, epidemic__speed=20)
    town.step(900)
    assert town.properties["sick"].sum() == 0
    size = brentq(lambda share: share - 1 + 0.999 * np.exp(-reproduction * share), 1e-4, 1)
    assert town.properties["immune"].mean() == pytest.approx(size, abs=0.02)


def test_hares_and_lynxes_cycle_as_lotka_and_volterra_found():
    counts = series(start("predation"), lambda wood: np.bincount(wood.species), 130, every=5)
    balance = 100**2 / np.pi * np.array([0.02 / 0.005, 0.02 / 0.02])
    np.testing.assert_allclose(counts[:126].mean(0), balance, rtol=0.05)
    first = counts[:50, 1].argmax()
    period = 5 * (50 + counts[50:113, 1].argmax() - first)
    assert period == pytest.approx(2 * np.pi / np.sqrt(0.02 * 0.02), rel=0.12)


def test_the_herd_gives_two_cells_of_strombom_et_als_figure_3(tmp_path):
    # A separate implementation has 7 and 50 successes of 50.
    keys = {"agents.count": 100, "herd.dog_radius": 45}
    sweep = {"replicates": 12, "axes": {"herd.neighbours": [30, 53]}}
    cells = kp.sweep(EXAMPLES / "herd.py", tmp_path / "study.h5", keys | {"sweep": sweep}).cells
    assert cells["success_low"][0] < 7 / 50 < cells["success_high"][0] < 0.7
    assert cells["success_rate"][1] == 1


@pytest.mark.filterwarnings("ignore:.*rounding takes")
def test_a_room_empties_in_helbing_et_als_time():
    # A separate implementation takes 119 s, with a deviation of 5.
    room = kp.Simulation(EXAMPLES / "room.py", threads=1)
    room.step(200_000)
    assert room.succeeded and room.steps / 1000 == pytest.approx(119, abs=15)


@pytest.fixture
def rich_models(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "bench")
    return importlib.import_module("rich_models")


@pytest.mark.parametrize(
    ("model", "cell", "runs", "means", "deviations"),
    [
        ("voronoi", 0.55, 1, [0.843], [0.001]),
        ("influential", (1, 0.37, 0.2), 5, [0.18, 0.64], [0.04, 0.16]),
        ("wolves", "", 3, [3525, 960, 1283, 1435, 4083, 1988], [114, 76, 163, 60, 126, 203]),
        ("delayed", 3, 2, [0.576, 0.37], [0.002, 0.11]),
    ],
)
def test_richer_rules_give_a_separate_implementations_figures(
    rich_models, model, cell, runs, means, deviations
):
    found = np.mean([getattr(rich_models, model)(cell, seed) for seed in range(runs)], axis=0)
    # Those figures are rounded, and have their own error, from 8 runs or more.
    allowed = 3 * np.multiply(deviations, (1 / runs + 1 / 8) ** 0.5) + 0.0005
    assert (np.abs(found - means) < allowed).all(), found


def test_each_cell_has_as_many_meals_as_it_has_pairs():
    pasture = start("wolves", space__size=12, agents__count=400, wolves__count=400)
    pasture.properties["energy"] = np.full(800, 64)
    cells = (pasture.positions + 6).astype(int) @ [1, 12]
    pairs = np.minimum(*(np.bincount(cells[pasture.species == s], minlength=144) for s in (0, 1)))
    pasture.step()
    eaten = np.setdiff1d(np.arange(400), pasture.ids)
    assert (np.bincount(cells[eaten], minlength=144) == pairs).all()
    assert pasture.properties["energy"][pasture.species == 1].sum() == 400 * 63 + 13 * pairs.sum()


def test_starlings_fly_together_and_keep_clear_of_the_hawk():
    def gap(sky):
        return np.linalg.norm(sky.positions[:-1] - sky.positions[-1], axis=1).min()

    wary, careless = (start("starlings", agents__count=300, starlings__fear=r) for r in (12, 0))
    gaps = [np.median(series(sky, gap, 100, 5)) for sky in (wary, careless)]
    assert gaps[0] > 1.5 * gaps[1] and polarisation(careless) > 0.7


def test_particles_gather_with_the_kind_that_they_like():
    def share_alike(liking):
        soup = start("particle_life", life__liking=liking, life__kinds=2)
        soup.step(300)
        places, kind = (soup.positions.astype(float) + 10) % 20, soup.properties["kind"]
        first, second = kind[cKDTree(places, boxsize=20).query_pairs(0.75, output_type="ndarray")].T
        return np.mean(first == second)

    # At the start it is a half.
    assert share_alike([[1, -1], [-1, 1]]) > 0.95 and share_alike([[-1, 1], [1, -1]]) < 0.5


def test_a_crowd_finds_its_way_round_the_walls():
    hall = start("crowd")
    farthest = hall.fields["to_door"].max()
    hall.step(int(0.8 * farthest / 1.3 / 0.1))
    assert 0 < len(hall.ids) < 600
    hall.step(int(0.7 * farthest / 1.3 / 0.1))
    assert len(hall.ids) == 0
