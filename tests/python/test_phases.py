"""Phases, claims and delays."""

import math
import shutil

import kelpie as kp
import numpy as np
import pytest
from support.command import ROOT, assert_same_data, mpirun, sets
from support.flocks import assert_same_everywhere, offsets

HUNT = ROOT / "tests/support/models/hunt.py"


class Springs(kp.Model):
    """The flock takes Heun's steps, and the others velocity Verlet's."""

    defaults = {"space": {"dimensions": 2, "size": 3, "boundary": "open"}, "agents.count": 8}
    verlet = kp.Species(8)
    dt = kp.Parameter(0.1)

    def step(self, me, world):
        def force():
            return world.sum(lambda o: o.offset * kp.exp(-(o.distance**2)), of=me.species)

        x, v, a = me.position, me.velocity, force()
        if me.species is self.flock:
            me.position, me.velocity = x + self.dt * v, v + self.dt * a
            yield
            me.position = x + self.dt / 2 * (v + me.velocity)
        else:
            me.position = x + self.dt * v + self.dt**2 / 2 * a
            yield
        me.velocity = v + self.dt / 2 * (a + force())


def test_heuns_method_is_of_second_order():
    from scipy.integrate import solve_ivp

    def slope(_, state):
        x, v = state.reshape(2, 8, 2)
        apart = x[None] - x[:, None]
        return np.ravel([v, (apart * np.exp(-(apart**2).sum(axis=2, keepdims=True))).sum(axis=1)])

    start, errors = kp.Simulation(Springs), []
    state = np.ravel([start.positions[:8], start.velocities[:8]]).astype(float)
    exact = solve_ivp(slope, (0, 2), state, rtol=1e-10, atol=1e-12).y[:16, -1].reshape(8, 2)
    for steps in (20, 40, 80):
        run = kp.Simulation(Springs, {"springs.dt": 2 / steps})
        run.step(steps)
        errors.append(np.abs(run.positions[:8] - exact).max())
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx([2, 2], abs=0.15)


def test_velocity_verlet_keeps_the_energy():
    def energy(part):
        squares = (offsets(run, "open")[part, part] ** 2).sum(axis=2)
        return (run.velocities[part] ** 2).sum() / 2 - (np.exp(-squares).sum() - 8) / 4

    run = kp.Simulation(Springs, {"springs.dt": 0.05, "space.size": 1})
    energies = []
    for _ in range(500):
        energies.append([energy(np.s_[:8]), energy(np.s_[8:])])
        run.step(10)
    # Verlet's error swings by about (frequency times dt)^2 / 4, and Heun's grows.
    heun, verlet = np.abs(np.divide(energies, energies[0]) - 1).T
    assert run.steps == 5000 and verlet.max() < 8 * 0.05**2 / 4
    assert verlet[-100:].mean() < 1.5 * verlet[:100].mean() and heun[-1] > 10 * verlet.max()


@pytest.mark.parametrize("seed", range(3))
def test_one_eats_exactly_one_and_a_loser_tries_again(seed):
    run = kp.Simulation(HUNT, {"seed": seed})
    distance = np.linalg.norm(offsets(run, "periodic", 12), axis=2)
    is_far = np.sort(distance[200:, 200:], axis=1)[:, 1] > 0.3
    distance, meals, by_round = distance[200:, :200], np.zeros(150), []
    alive = np.ones(200, bool)
    for _ in range(2):
        near = np.where(alive & (distance <= 1) & (meals == 0)[:, None], distance, np.inf)
        claims = np.where(np.arange(200) == near.argmin(axis=1)[:, None], near, np.inf)
        eaten = np.isfinite(claims).any(axis=0)
        meals[claims.argmin(axis=0)[eaten]] += 1
        alive &= ~eaten
        by_round.append(eaten.sum())
    run.step()
    got, wolves = run.properties, run.species == 1
    assert min(by_round) > 10
    assert (run.ids[~wolves] == np.flatnonzero(alive)).all() and (
        got["meals"][wolves] == meals
    ).all()
    # Locals live on, even infinite ones. Totals and deposits catch up, and spreading waits.
    assert (got["far"][wolves] == is_far).all() and (np.floor(got["lot"]) == sum(by_round)).all()
    assert got["scent"].max() >= 1 and (got["scent"] % 1 == 0).all()
    assert run.fields["blood"].sum() == pytest.approx(sum(by_round) / 2)
    assert set(got) == {"meals", "late", "scent", "far", "lot"}


@pytest.mark.parametrize("backend", ["cpu", "reference"])
@pytest.mark.parametrize("lag", [0, 1, 5])
def test_a_delay_follows_each_agent_from_its_birth(backend, lag):
    run = kp.Simulation(
        HUNT, {"hunt": {"lag": lag, "breeding": 0.25}, "wolves.count": 30}, backend=backend
    )
    given = {}
    for step in range(10):
        run.step()
        if step == 6:
            run.positions = run.positions
        for one, lot, late in zip(
            run.ids, run.properties["lot"], run.properties["late"], strict=True
        ):
            given.setdefault(one, []).append(lot)
            assert late == given[one][max(len(given[one]) - 1 - lag, 0)]
    assert len(given) > 700
    # A child takes the rest of its step by itself.
    assert len(np.unique(run.positions, axis=0)) == len(run.ids)


def test_a_finish_in_one_phase_lets_the_others_run():
    ended, whole = kp.Simulation(HUNT, {"hunt.enough": 1}), kp.Simulation(HUNT)
    ended.step(9)
    whole.step(2)
    assert ended.succeeded and ended.steps == 2 and (ended.positions == whole.positions).all()


def test_they_match_the_reference():
    found = kp.validate(HUNT, {"hunt": {"breeding": 0.2, "enough": 3}}, steps=5)
    assert found["steps"] == 4 and found["ill_conditioned"] < 0.01 * found["moves_checked"]


def test_they_are_the_same_everywhere(kelpie):
    keys = ["hunt.breeding=0.4", "hunt.enough=5", "wolves.count=40", "output.images=true"]
    assert_same_everywhere(kelpie, HUNT, *keys, steps=8, narrow=True)


def test_what_is_said_before_a_run(kelpie):
    assert "delays take 1.4 MB" in kelpie("run", HUNT, *sets("hunt.lag=999", "steps=0")).stderr
    for keys, cause in [
        (
            ["hunt.lag=100001"],
            "`me.late = world.delayed(me.lot, self.lag)`: a delay is",
        ),
        (["hunt.lag=100000", "agents.count=1e8"], "most of that is for the delays"),
        (["schedule.hunt.lag=[[0, 1], [5, 2]]"], "schedule.hunt.lag"),
    ]:
        assert cause in kelpie("run", HUNT, *sets(*keys), status=2).stderr


def test_the_worked_case_of_delayed_vicsek():
    turns = np.radians([0, 120])
    keys = {
        "delayed": {"lag": 2, "noise": 0},
        "agents.file": {
            "position": [[5, 5.9], [5, 5]],
            "velocity": 0.5 * np.column_stack([np.cos(turns), np.sin(turns)]),
        },
    }
    run = kp.Simulation(ROOT / "examples/python/delayed.py", keys)
    for steps in (4, 3):
        run.step(steps)
        assert [math.degrees(math.atan2(y, x)) for x, y in run.velocities] == pytest.approx(
            [82.5, 37.5], abs=1e-3
        )


def test_a_delayed_flock_is_the_same_everywhere(kelpie):
    delayed = ROOT / "examples/python/delayed.py"
    assert_same_everywhere(
        kelpie, delayed, "output.every=20", "schedule.delayed.noise=[[0, 1], [2, 2]]", steps=40
    )
    assert "a model with delays" in mpirun(2)("run", delayed, status=2).stderr


def test_a_stored_run_goes_on_with_its_delays(kelpie):
    shutil.copy(ROOT / "tests/fixtures/delays-v5.h5", "old.h5")
    run = [
        "run",
        HUNT,
        *sets("agents.count=20", "wolves.count=3", "hunt.lag=4", "hunt.breeding=0.1", "steps=9"),
    ]
    assert kelpie.json("info", "old.h5")["format_version"] == 5
    assert "resumed at step 6" in kelpie(*run, "--resume", "-o", "old.h5").stderr
    kelpie(*run, "-o", "new.h5")
    assert_same_data("old.h5", "new.h5")
