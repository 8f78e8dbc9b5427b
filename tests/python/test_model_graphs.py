"""Traced models against NumPy, and the same bits on every back end."""

import re
from pathlib import Path

import kelpie as kp
import numpy as np
import pytest
from kelpie._model import nvrtc
from kelpie._model.program import Program
from scipy.spatial import cKDTree
from support.command import ROOT, assert_same_data, emulated, sets
from support.random_models import random_model

VARIATIONS = [{}, {"space.size": 2.5, "random.few": 40}, {"cats.count": 0, "random.reach": 0}]


def file_of(seed):
    Path("model.py").write_text(
        f"import sys\nsys.path.append({str(ROOT / 'tests')!r})\n"
        f"from support.random_models import random_model\nRandom = random_model({seed})\n"
    )
    return "model.py"


# These have each kind of space, and no formula that rounding decides, as floor(sin(x) / sin(x)).
@pytest.mark.parametrize("seed", [0, 1, 2, 11])
def test_random_graphs_agree_with_numpy(seed):
    for keys in VARIATIONS:
        found = kp.validate(random_model(seed), keys, backend="cpu")
        assert found["moves_checked"] > 900
        assert found["ill_conditioned"] < found["moves_checked"] / 4, "the check would say little"


@pytest.mark.parametrize("seed", [0, 11])
def test_random_graphs_give_the_same_bits_everywhere(kelpie, seed):
    ways = [(kelpie, "--simd", simd, "--backend", "cpu") for simd in kelpie.json("info")["simd"]]
    ways.append((emulated(), "--backend", "cuda"))
    for variation in VARIATIONS:
        keys = [f"{key}={value}" for key, value in variation.items()]
        for k, (command, *options) in enumerate(ways):
            threads = ["--threads", 1 + k % 3]
            command(
                "run",
                file_of(seed),
                *sets(*keys),
                *options,
                *threads,
                "--overwrite",
                "-o",
                f"{k}.h5",
            )
            assert_same_data(f"{k}.h5", "0.h5")


def test_the_dead_still_load_their_share_of_a_tile(kelpie):
    Path("model.py").write_text(
        "import kelpie as kp\n"
        "class Thinning(kp.Model):\n"
        "    def step(self, me, world):\n"
        "        me.velocity = world.mean(lambda other: other.offset)\n"
        "        world.die(world.uniform() < 0.2)\n"
    )
    run = ["run", "model.py", *sets("steps=4", "agents.count=400")]
    kelpie(*run, "--backend", "cpu", "-o", "cpu.h5")
    emulated()(*run, "--backend", "cuda", "-o", "cuda.h5")
    assert_same_data("cuda.h5", "cpu.h5")


def test_nvrtc_compiles_them_with_exact_arithmetic():
    try:
        nvrtc._load(13)
    except kp.RunError:
        pytest.skip("there is no NVRTC")
    assert Program(random_model(11)).compile_for_cuda(3, 80, 13).startswith(b"\x7fELF")
    # A card that NVRTC does not know gets PTX.
    ptx = Program(random_model(0)).compile_for_cuda(2, 999, 13).decode()
    assert len(re.findall(r"\.entry kelpie_", ptx)) == 4
    assert "0f7F800000" in ptx
    arithmetic = set(re.findall(r"\b(?:add|sub|mul|fma|div|rcp|sqrt)\.[a-z.]*f32", ptx))
    assert {name.split(".", 1)[1] for name in arithmetic} == {"rn.f32"}


class Functions(kp.Model):
    a = kp.Property()
    b = kp.Property()
    exp, log, power, sin, atan2, tanh = (kp.Property() for _ in range(6))

    def step(self, me, world):
        def coded(x):
            return kp.where(x == x, kp.clip(x, -3e38, 3e38), -123)

        me.exp, me.log, me.power = coded(kp.exp(me.a)), coded(kp.log(me.a)), coded(me.a**me.b)
        me.sin, me.atan2, me.tanh = kp.sin(me.a), kp.atan2(me.a, me.b), kp.tanh(me.a)


def test_the_functions_are_as_exact_as_the_manual_says():
    random = np.random.default_rng(1)
    edges = np.array([0, 1, -1, 2, -2, 3, 0.5, 1e-40, 88.7, 88.8, -87.2, -200, 1e30])
    wide = random.choice([-1, 1], (2, 50_000)) * np.exp(random.uniform(-40, 40, (2, 50_000)))
    inputs = np.hstack(
        [np.reshape(np.meshgrid(edges, edges), (2, -1)), wide, random.normal(0, 3, (2, 50_000))]
    )
    a, b = inputs.astype(np.float32).astype(np.float64)
    simulation = kp.Simulation(Functions, {"agents.count": len(a)}, backend="cpu")
    simulation.properties["a"], simulation.properties["b"] = a, b
    simulation.step()
    with np.errstate(all="ignore"):
        growth = np.nan_to_num(np.abs(b * np.log(np.abs(a))), posinf=0)
        cases = {
            "exp": (np.exp(a), 2e-7, 0),
            "log": (np.log(a), 3e-7, 0),
            "power": (a**b, 2e-7 + 4e-7 * np.minimum(growth, 100), 0),
            "sin": (np.sin(a), 0, 2e-7 + 1.2e-7 * np.abs(a)),
            "atan2": (np.arctan2(a, b), 3e-7, 0),
            "tanh": (np.tanh(a), 4e-7, 0),
        }
    for name, (right, share, slack) in cases.items():
        right = np.where(np.isnan(right), -123, np.clip(right, -3e38, 3e38))
        wrong = ~(
            np.abs(simulation.properties[name] - right) <= share * np.abs(right) + slack + 2e-38
        )
        assert not wrong.any(), (
            name,
            a[wrong][:3],
            b[wrong][:3],
            simulation.properties[name][wrong][:3],
        )


def test_a_step_means_what_it_would_in_numpy():
    """The reference shares the graph, so it cannot tell whether that was made rightly."""

    def formulas(lib, x, v, w):
        return [
            np.float64(2) * x + sum([x, 1]) - 3 / (2 + x**2) + (x > 0) + 2**x + abs(x) ** 0.5,
            (7 * x) // 2 + (7 * x) % -3 + 5 // (x + 9) + 5 % (x + 9) + x**5 + (x + 9) ** -2,
            lib.where(
                ((x > -0.5) ^ (x >= 0.5)) | (x == 3) & ~(x != 3), lib.sign(x), lib.floor(4 * x)
            ),
            lib.clip(x, -0.3, 0.6) + lib.minimum(x, 0) * lib.maximum(x, 0.2) + lib.tan(x),
            lib.asin(x) + 2 * lib.acos(x) + lib.atan(x),
            v @ (w / 2 - v) + lib.dot(lib.cross(v, w), np.array([1, 2, 3])) + v[:2] @ (-w)[1:],
        ]

    def step(self, me, world):
        for k, value in enumerate(formulas(kp, me.x0, me.velocity, me.position)):
            setattr(me, f"out{k}", value)
        me.x0 = world.uniform(2, 3)

    outputs = {f"out{k}": kp.Property() for k in range(6)}
    model = type(
        "Plain", (kp.Model,), {"x0": kp.Property("uniform(-1, 1)"), "step": step} | outputs
    )
    simulation = kp.Simulation(model, {"agents.count": 50}, backend="reference")
    before = simulation.properties["x0"].astype(float), simulation.velocities, simulation.positions
    simulation.step()
    expected = [formulas(np, *agent) for agent in zip(*before, strict=True)]
    found = np.transpose([simulation.properties[name] for name in outputs])
    np.testing.assert_allclose(found, expected, atol=2e-5)
    assert set(np.floor(simulation.properties["x0"])) == {2}


def test_neighbours_are_those_that_scipy_finds():
    class Counts(kp.Model):
        near, nearest, everyone, inner, lucky = (kp.Property() for _ in range(5))

        def step(self, me, world):
            me.near = world.count(within=1.5)
            me.nearest = world.mean(lambda other: other.distance, nearest=7)
            me.everyone = world.count() + world.total(lambda _: 1)
            me.inner = world.sum(lambda o: (o.distance < 1) + (o.distance > -1), within=1.5)
            me.lucky = world.sum(lambda _: world.uniform() < 0.5)

    simulation = kp.Simulation(Counts, {"agents.count": 600}, backend="cpu")
    points = simulation.positions.astype(float) + 5
    tree = cKDTree(points, boxsize=10)
    simulation.step()
    near, inner = (tree.query_ball_point(points, r, return_length=True) - 1 for r in (1.5, 1))
    found = simulation.properties
    np.testing.assert_array_equal(found["near"], near)
    np.testing.assert_array_equal(found["inner"], inner + near)
    np.testing.assert_allclose(found["nearest"], tree.query(points, 8)[0][:, 1:].mean(1), rtol=1e-5)
    assert set(found["everyone"]) == {599 + 600}
    assert found["lucky"].mean() == pytest.approx(599 / 2, rel=0.01)
    assert found["lucky"].var() == pytest.approx(599 / 4, rel=0.2)
    for count in (0, 1):
        assert kp.validate(Counts, {"agents.count": count}, steps=1)["moves_checked"] == count


class Everything(kp.Model):
    """Each parameter has one effect."""

    push, heat, reach, near, centring = (kp.Parameter(1.0) for _ in range(5))
    laying, sniffing, dowry, dying, breeding = (kp.Parameter(0.2) for _ in range(5))
    warmth = kp.Property("uniform(1, 2)")
    scent = kp.Field(diffusion=0.5)
    defaults = {"space.dimensions": 2, "steps": 3, "walls.boxes": [[0, 0, 2, 2]]}

    def step(self, me, world):
        centre = world.total(lambda agent: agent.position) / world.total(lambda _: 1)
        me.velocity = self.push * world.mean(lambda other: other.velocity, within=self.reach)
        me.velocity += self.centring * (centre - me.position)
        me.warmth = self.heat * me.warmth + self.sniffing * world.field(self.scent, me.position)
        me.warmth += self.near * world.sum(lambda other: other.distance, nearest=3)
        world.add_to_field(self.scent, me.position, self.laying)
        world.give_birth(world.uniform() < self.breeding, warmth=self.dowry)
        world.die(world.uniform() < self.dying)
        ahead = me.position + 0.1 * me.velocity
        me.position = kp.where(world.in_wall(ahead), me.position, ahead)


def test_validation_notices_each_wrong_parameter(monkeypatch):
    assert kp.validate(Everything, backend="cpu")["ill_conditioned"] < 10
    right = Program.plan
    _, constants = Program(Everything)._as_the_engine_has_it(2)
    parameters = {k: one.value[0] for one, k in constants.index.items() if one.op == "parameter"}
    assert len(parameters) == 10
    for k in parameters:

        def wrong(self, values, k=k):
            plan = right(self, values)
            if parameters[k] == "everything.reach":
                plan.reach[0][0] *= 0.98
            plan.constants[k] *= 0.98
            return plan

        monkeypatch.setattr(Program, "plan", wrong)
        with pytest.raises(kp.RunError, match="mismatch"):
            kp.validate(Everything, backend="cpu")


def test_the_reference_is_a_back_end():
    ends = [kp.Simulation(Everything, backend=backend) for backend in ("cpu", "reference")]
    for simulation in ends:
        simulation.step(3)
    assert ends[0].ids.max() > 1400
    np.testing.assert_array_equal(ends[0].ids, ends[1].ids)
    np.testing.assert_allclose(ends[0].positions, ends[1].positions, atol=1e-4)
    np.testing.assert_allclose(ends[0].fields["scent"], ends[1].fields["scent"], atol=1e-4)
    limited = kp.Simulation(
        Everything, {"everything.dying": 0, "population.limit": 1100}, backend="reference"
    )
    with pytest.raises(kp.RunError, match=r"in step 1, and population\.limit is 1100"):
        limited.step()


def test_sums_share_a_pass_unless_one_needs_another():
    class Sums(kp.Model):
        def step(self, me, world):
            centre = world.mean(lambda other: other.offset, within=2)
            me.velocity = world.sum(lambda other: kp.exp(other.distance) * other.offset, within=1)
            me.position += world.sum(lambda other: kp.exp(other.distance) * centre, within=2)
            me.position += world.sum(lambda other: kp.exp(other.distance), within=2) * centre

    rule = Program(Sums).rule(3)
    assert rule.count("for_each_in") == rule.count("exponential") == 2
