"""A model means what it reads as, or is refused by its line."""

import math
import threading
from pathlib import Path

import kelpie as kp
import numpy as np
import pytest
from kelpie._model.advice import INSTEAD

MODEL = """\
import collections, dataclasses, functools, itertools, os, random, secrets
import numpy as np
import kelpie as kp
{before}
class Town(kp.Model):
    sick = kp.Property()
    defaults = {{"space.dimensions": 2, "agents.count": 4, "space.boundary": "open"}}

    def step(self, me, world):
        me.sick += 1
        {line}
        me.sick += 1
"""


def simulation(folder, before, line):
    path = Path(folder, "model.py")
    path.write_text(MODEL.format(before=before, line=line))
    return kp.Simulation(path, backend="reference")


def refusal(folder, before, line):
    with pytest.raises(kp.InputError) as raised:
        simulation(folder, before, line)
    return str(raised.value).removeprefix(f"{folder}/")


@pytest.mark.parametrize(
    ("before", "draw"),
    [
        ("random.seed(1)", "random.random()"),
        ("from random import gauss", "abs(gauss(0, 1))"),
        ("np.random.seed(1)", "np.random.rand()"),
        ("own = np.random.default_rng(1)", "own.random()"),
        ("own = {'dice': [random.Random(1)]}", "own['dice'][0].random()"),
        ("draw = np.random.RandomState(1).rand", "draw()"),
        ("from scipy import stats", "stats.uniform.rvs()"),
        ("", "np.random.default_rng().random()"),
        ("", "random.Random().random()"),
        ("", "secrets.randbelow(10**9) + 1"),
    ],
)
def test_a_draw_is_refused_even_if_its_branch_is_never_taken(tmp_path, before, draw):
    line = f"if {draw} < 1e-12: me.sick = 0"
    said = refusal(tmp_path, before, line)
    assert said.startswith(f"model.py:11: `{line}`") and "world.uniform()" in said


@pytest.mark.parametrize(
    ("before", "line", "name"),
    [
        ("calls = 0", "global calls; calls += 1", "calls"),
        ("calls = [0]", "calls[0] += 1", "calls"),
        ("calls = np.zeros(3)", "calls[1] += 1", "calls"),
        ("calls = collections.Counter()", "calls['step'] += 1", "calls"),
        ("clock = itertools.count()", "if next(clock) > 1000: me.sick = 0", "clock"),
        ("turns = itertools.cycle([0] * 9 + [1])", "me.sick *= next(turns)", "turns"),
        ("clock = (k for k in range(999))", "if next(clock) > 900: me.sick = 0", "clock"),
        ("log = []", "log.append(me.position)", "log"),
        ("last = None", "global last; last = me.position", "last"),
        ("class Clock: now = 0", "Clock.now += 1", "now"),
        (
            "clock = dataclasses.make_dataclass('C', ['t'], namespace={'__module__': __name__})(0)",
            "clock.t += 1",
            "clock",
        ),
        ("first = True", "global first; first = False", "first"),
    ],
)
def test_state_that_a_step_changes_is_refused(tmp_path, before, line, name):
    said = refusal(tmp_path, before, line)
    assert said.startswith(f"model.py:11: `{line}`: this changes {name},") and "world.steps" in said


@pytest.mark.parametrize(
    ("before", "line"),
    [
        ("gain = np.random.default_rng(1).integers(3, 4)", "me.sick *= gain"),
        ("", "me.sick *= np.random.default_rng(1).integers(3, 4)"),
        ("three = functools.cache(lambda: 3)", "me.sick *= three()"),
        ("known = {}", "me.sick *= known.setdefault(world.dimensions, 3)"),
        ("gain = None", "global gain; gain = gain or 3; me.sick *= gain"),
    ],
)
def test_constants_may_be_drawn_or_cached(tmp_path, before, line):
    town = simulation(tmp_path, before, line)
    town.step()
    assert town.properties["sick"].tolist() == [4] * 4


def test_another_thread_may_draw_meanwhile(tmp_path):
    done = threading.Event()

    def draw():
        while not done.is_set():
            np.random.rand()

    thread = threading.Thread(target=draw)
    thread.start()
    try:
        town = simulation(tmp_path, "", "for _ in range(300): me.sick += 1")
    finally:
        done.set()
        thread.join()
    town.step()
    assert town.properties["sick"][0] == 302


@pytest.mark.parametrize(
    ("before", "line", "number"),
    [
        ("def brake(v): v *= 0.5", "brake(me.velocity)", 4),
        (
            "def brake(v): v *= 0.5; v /= 2",
            "v = kp.unit(me.velocity); brake(v); me.velocity = v",
            4,
        ),
        ("", "p = me.position; p += me.velocity", 11),
        ("", "v = me.velocity; v *= 0.5; me.position += v", 11),
        ("", "v = me.velocity; v *= 0.5; me.velocity = me.velocity + v", 11),
        ("", "for v in (me.position, me.velocity): v *= 2", 11),
    ],
)
def test_a_change_in_place_that_would_be_lost_is_refused(tmp_path, before, line, number):
    said = refusal(tmp_path, before, line)
    assert said.startswith(f"model.py:{number}: ") and "unlike in NumPy" in said


@pytest.mark.parametrize(
    "line",
    [
        "me.velocity *= 0.5",
        "v = me.velocity; v *= 0.5; me.velocity = v",
        "v = me.velocity; v = v * 0.25; me.velocity = v + v",
        "old = me.velocity; me.velocity *= 0.25; me.velocity += old / 4",
        "a = b = 0 * me.velocity; a += me.velocity; b -= me.velocity / 2; me.velocity = a + b",
    ],
)
def test_other_changes_in_place_stand(tmp_path, line):
    town = simulation(tmp_path, "", line)
    before = town.velocities
    town.step()
    np.testing.assert_array_equal(town.velocities, before / 2)


@pytest.mark.parametrize("backend", ["cpu", "reference"])
def test_each_axis_has_its_own_draw(backend):
    class Scatter(kp.Model):
        def step(self, me, world):
            me.position = world.uniform(-world.size / 2, world.size / 2)
            me.velocity = world.uniform(1, (2, 3, 4))

    flock = kp.Simulation(Scatter, {"agents.count": 4000}, backend=backend)
    flock.step()
    columns = np.c_[flock.positions, flock.velocities]
    assert np.abs(np.corrcoef(columns.T) - np.eye(6)).max() < 0.06
    assert columns.max(axis=0) == pytest.approx([5, 5, 5, 2, 3, 4], abs=0.02)


def test_a_remainder_lies_between_0_and_its_divisor():
    class Rest(kp.Model):
        a, b, rest = kp.Property(), kp.Property(), kp.Property()

        def step(self, me, world):
            me.rest = me.a % me.b

    random = np.random.default_rng(0)
    b = np.float32(random.choice([0.1, -0.1, 0.3, 2 * math.pi, -7], 20_000))
    a = np.float32(
        b * random.integers(-1000, 1000, len(b)) + random.choice([0, -1e-9, 0.05], len(b))
    )
    flock = kp.Simulation(Rest, {"agents.count": len(a)})
    flock.properties["a"], flock.properties["b"] = a, b
    flock.step()
    rest = flock.properties["rest"].astype(float)
    assert (rest / b).min() == 0 and (rest / b).max() < 1
    off = np.abs(rest - np.float64(a) % np.float64(b))
    assert (np.minimum(off, np.abs(b) - off) <= 2e-7 * np.abs(a) + 1e-6).all()


def test_ids_past_2_to_the_24_are_exact():
    class Stripes(kp.Model):
        kind = kp.Property()
        defaults = {"space.dimensions": 2}

        def step(self, me, world):
            is_chosen = me.id - 2**24 == 1001
            me.kind = (3 * me.id + world.steps + 1) % 7 + 10 * (me.id // 3 % 2) + 100 * is_chosen

    count = 2**24 + 5000
    flock = kp.Simulation(Stripes, {"agents.count": count, "space.size": 1000})
    flock.step()
    ids = np.arange(2**24, count)
    expected = (3 * ids + 1) % 7 + 10 * (ids // 3 % 2) + 100 * (ids == 2**24 + 1001)
    np.testing.assert_array_equal(flock.properties["kind"][2**24 :], expected)


def test_totals_keep_tiny_terms_and_deposits_do_not_wrap():
    class Extremes(kp.Model):
        mass, whole = kp.Property(), kp.Property()
        up, down = kp.Field(), kp.Field()
        defaults = {"space.dimensions": 2, "fields.cells": 1, "agents.count": 1_200_000}

        def step(self, me, world):
            me.whole = world.total(lambda agent: agent.mass)
            world.add_to_field(self.up, me.position, 1e6)
            world.add_to_field(self.down, me.position, kp.where(me.id % 4 == 0, 1e6, -1e6))

    flock = kp.Simulation(Extremes)
    for step, mass in enumerate([3e-9, -1e-13, 1e-25, 1e-42], 1):
        flock.properties["mass"] = mass
        flock.step()
        whole = 1.2e6 * float(np.float32(mass))
        assert flock.properties["whole"][0] == pytest.approx(whole, rel=1e-6, abs=0)
        levels = [flock.fields[name].item() for name in ("up", "down")]
        assert levels == pytest.approx([step * 1.2e12, step * -6e11], rel=1e-6)


@pytest.mark.parametrize("backend", ["cpu", "reference"])
def test_the_displacement_counts_long_steps_and_a_models_own_wrapping(tmp_path, backend):
    class Striding(kp.Model):
        stride = kp.Parameter(6)

        def step(self, me, world):
            me.position += kp.vector(self.stride, 0)

    class Wrapping(kp.Model):
        def step(self, me, world):
            me.position = kp.vector((me.position.x + 3) % 10, me.position.y)

    def displacement(model, **keys):
        keys |= {"agents.count": 50, "steps": 10, "observe.measures": "mean_squared_displacement"}
        with kp.run(model, tmp_path / "run.h5", keys, backend=backend, overwrite=True) as run:
            return run.outcomes["mean_squared_displacement"]

    assert displacement(Striding) == pytest.approx(60**2)
    assert displacement(Striding, **{"striding.stride": -27}) == pytest.approx(270**2)
    assert displacement(Wrapping) == pytest.approx(30**2)


def test_all_advice_on_functions_gives_what_it_replaces():
    x, y, v = 0.3, 0.8, np.array([0.3, 0.8])
    theirs = {"array": v, "norm": np.linalg.norm(v), "normalize": v / np.linalg.norm(v)}
    theirs |= {"max": y, "min": x, "sum": v.sum()}
    for name, formula in INSTEAD.items():

        class Advised(kp.Model):
            def step(self, me, world, formula=formula):
                names = {"kp": kp, "v": me.velocity, "x": me.velocity.x, "y": me.velocity.y}
                me.velocity = kp.vector(1, 1) * eval(formula, names)

        flock = kp.Simulation(Advised, {"agents.count": 1}, backend="reference")
        flock.velocities = [v]
        flock.step()
        if name not in theirs:
            function = getattr(np, name)
            theirs[name] = function(*[x, y][: getattr(function, "nin", 1)])
        assert flock.velocities[0] == pytest.approx(np.broadcast_to(theirs[name], 2), 1e-5), name


def test_matrices_and_the_ids_of_others():
    turn = np.array([[0.0, -1], [2, 0]])

    class Linear(kp.Model):
        others, everyone = kp.Property(), kp.Property()

        def step(self, me, world):
            me.position = me.velocity @ turn
            me.velocity = turn @ me.velocity + kp.dot(turn.tolist(), me.velocity)
            me.others = world.sum(lambda other: other.id)
            me.everyone = world.total(lambda agent: agent.id)

    keys = {"agents.count": 5, "space.boundary": "open"}
    flock = kp.Simulation(Linear, keys)
    before = flock.velocities
    flock.step()
    np.testing.assert_array_equal(flock.positions, before @ turn)
    np.testing.assert_array_equal(flock.velocities, 2 * before @ turn.T)
    assert flock.properties["others"].tolist() == [10, 9, 8, 7, 6]
    assert flock.properties["everyone"].tolist() == [10] * 5
    assert kp.validate(Linear, keys, steps=2)["moves_checked"] == 10


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("me.sick = me.vx", "write .velocity.x"),
        ("me.sick = me.Step", "declare own_step = kp.Property()"),
        ("me.sick = me.distance", "inside world.sum"),
        ("me.sick = np.sinh(me.sick)", "write (kp.exp(x) - kp.exp(-x)) / 2"),
        ("me.sick = np.arcsinh(me.sick)", "build it from"),
        ("x, y = me.position; me.sick = sum(x * k for k in range(15000))", "at most 20,000"),
    ],
)
def test_advice_names_what_would_work(tmp_path, line, advice):
    assert advice in refusal(tmp_path, "", line)


@pytest.mark.parametrize("backend", ["cpu", "reference"])
def test_what_turned_non_finite_is_named(backend):
    class Faulty(kp.Model):
        age, energy = kp.Property(), kp.Property()
        part = kp.Parameter(0)

        def step(self, me, world):
            bad = [kp.where((me.id >= 7) & (self.part == k), math.inf, 0) for k in range(3)]
            me.energy += bad[0]
            me.velocity += kp.vector(bad[1], 0) + kp.vector(me.energy, 0)
            me.position += kp.vector(0, bad[2])

    for part, name in enumerate(["property energy", "velocity", "position"]):
        flock = kp.Simulation(Faulty, {"faulty.part": part, "agents.count": 20}, backend=backend)
        with pytest.raises(
            kp.RunError, match=f"agent 7 turned non-finite in step 1, in its {name}"
        ):
            flock.step()
