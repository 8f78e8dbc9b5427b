"""What has no value is passed over, and a 95% interval covers the truth that often."""

from pathlib import Path

import kelpie as kp
import numpy as np
import pytest
from kelpie._intervals import interval, margins_of_curves, wilson
from kelpie._plot_trend import fit_power_law
from scipy import stats
from support.command import sets

CELLS = 1500


class Noise(kp.Model):
    """One agent. Its level is normal, with a mean of 0 and a memory of its last."""

    cell = kp.Parameter(0)
    memory = kp.Parameter(0)
    level = kp.Property("normal(0, 1)")
    defaults = {"space.dimensions": 2, "agents.count": 1, "steps": 1, "observe.measures": "level"}

    def step(self, me, world):
        fresh = world.normal()
        me.level = self.memory * me.level + kp.sqrt(1 - self.memory**2) * fresh.x
        me.position += fresh

    @kp.Measure
    def is_high(self, me, world):
        return me.level > 1

    @kp.Measure
    def if_rising(self, me, world):
        """It has no value in half of the runs."""
        return me.level + 0 * kp.sqrt(kp.where(self.cell < 0, me.velocity.x, 0))


def study_of(folder, replicates, cells=CELLS, sign=1, **keys):
    axis = {"sweep.axes.noise.cell": [sign * (k + 1) for k in range(cells)]}
    return kp.sweep(Noise, folder / "study.h5", axis | {"sweep.replicates": replicates} | keys)


def coverage(truth, _, low, high):
    known = ~np.isnan(low)
    assert known.mean() > 0.5
    return np.mean((low[known] <= truth) & (truth <= high[known]))


@pytest.mark.parametrize("replicates", [2, 5])
def test_of_means_shares_and_curves(tmp_path, replicates):
    keys = {"observe.measures": ["level", "mean_squared_displacement"], "observe.every": 1}
    study = study_of(tmp_path, replicates, **keys, **{"schedule.noise.memory": [[0, 0]]})
    assert coverage(0, *interval(study, "level_mean")) == pytest.approx(0.95, abs=0.02)
    assert coverage(stats.norm.sf(1), *interval(study, "is_high")) > 0.94
    own = study.curves["curve"] == "level_mean"
    covered = np.abs(study.curves["mean"][own]) <= margins_of_curves(study)[own]
    assert covered.mean() == pytest.approx(0.95, abs=0.02)


def test_runs_without_a_value_do_not_count(tmp_path):
    study = study_of(tmp_path, 5, sign=-1)
    assert 0.45 < np.isnan(study.runs["if_rising"]).mean() < 0.55
    assert coverage(0, *interval(study, "if_rising")) == pytest.approx(0.95, abs=0.02)


@pytest.mark.parametrize(("replicates", "memory"), [(1, 0), (1, 0.8), (3, 0.8)])
def test_of_averages_in_time(tmp_path, replicates, memory):
    keys = {"noise.memory": memory, "steps": 500, "observe.every": 1, "observe.after": 0}
    study = study_of(tmp_path, replicates, cells=200, **keys)
    assert coverage(0, *interval(study, "level_mean_average")) >= 0.93


def test_wilsons_is_scipys_and_a_studys(tmp_path):
    keys = {"agents.count": 10, "steps": 110, "sweep.replicates": 12}
    cells = kp.sweep("shepherd-fig2", tmp_path / "herds.h5", keys | {"sheep.neighbours": 9}).cells
    expected = stats.binomtest(round(12 * cells["success_rate"][0]), 12).proportion_ci(
        method="wilson"
    )
    assert [cells["success_low"][0], cells["success_high"][0]] == pytest.approx(expected)
    for trials in (2, 10, 50):
        successes = np.arange(trials + 1)
        low, high = wilson(successes / trials, trials)
        truths = np.linspace(0.01, 0.99, 99)[:, None]
        chances = stats.binom.pmf(successes, trials, truths) * ((low <= truths) & (truths <= high))
        assert chances.sum(axis=1).mean() == pytest.approx(0.955, abs=0.01)


@pytest.mark.parametrize("points", [3, 8])
def test_of_an_exponent(points):
    random, x = np.random.default_rng(0), 2.0 ** np.arange(points)
    laws = [fit_power_law(x, x**1.5 * random.lognormal(0, 0.2, points)) for _ in range(2000)]
    covered = [abs(law.exponent - 1.5) <= law.margin for law in laws]
    assert np.mean(covered) == pytest.approx(0.95, abs=0.015)


def test_frames_without_the_flock_are_passed_over(kelpie):
    rows = [f"{t},rex,dog,{t},-6" for t in range(5)]
    rows += [f"{t},{name},sheep,{2 * t},{y}" for t in (0, 1, 4) for name, y in (("a", 0), ("b", 3))]
    Path("tracks.csv").write_text("\n".join(["frame,id,species,x,y", *rows]))
    found = kp.measure(kp.import_tracks("tracks.csv", "run.h5")).outcomes
    averages = [
        found[f"{name}_average"] for name in ("polarisation", "mean_speed", "gyration_radius")
    ]
    assert [*averages, found["binder"]] == pytest.approx([1, 2, 1.5, 2 / 3])


@pytest.mark.parametrize(
    ("preset", "keys", "names"),
    [
        ("boids-birds", ["agents.count=0"], ["polarisation", "gyration_radius"]),
        ("boids-birds", ["observe.species=all", "agents.count=9"], ["predators_mean_speed"]),
        ("school-swarm", ["agents.count=0"], ["course"]),
        ("herders-lama", ["agents.count=0"], ["in_goal"]),
        ("lattice-herd", ["agents.count=0"], ["adjacent_sheep"]),
        ("shepherd-fig2", ["dogs.count=0"], ["dog_distance", "driving_share"]),
    ],
)
def test_a_mean_over_nobody_has_no_value(kelpie, preset, keys, names):
    report = kelpie.json("run", preset, *sets("steps=2", *keys))
    assert [report[name] for name in names] == [None] * len(names)


def test_an_unfinished_study_and_a_shard_say_so(kelpie):
    sweep = ["sweep", "shepherd-fig3-thin", "--threads", 1, "-o", "study.h5"]
    kelpie(*sweep, "--max-hours", 0.0002, status=75)
    with pytest.warns(UserWarning, match=r"unfinished, with \d+ of \d+ runs; --resume"):
        kp.open("study.h5")
    assert "--resume continues it" in kelpie(*sweep, status=2).stderr
    kelpie("sweep", "shepherd-fig2", *sets("sweep.replicates=2"), "--shard", "0/2", "-o", "part.h5")
    with pytest.warns(UserWarning, match="one of 2 shards"):
        kp.open("part.h5")
