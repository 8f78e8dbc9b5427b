"""What the richer parts of a Python rule cost, to compile and to step. bench/parts.py runs this."""

import os
import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import kelpie as kp
import numpy as np
from kelpie._model.program import Program

EXAMPLES = Path(__file__).parent.parent / "examples/python"
MILLION = {"space": {"dimensions": 2, "size": 1000}, "agents.count": 1_000_000}


def compare(
    title: str, runs: dict[str, tuple[Any, dict[str, Any]]], warm: int = 2, steps: int = 3
) -> None:
    print(f"\n| {title} | To start, s | Step, ms | Over the first |\n|---|---|---|---|")
    simulations, starts = [], []
    for model, keys in runs.values():
        began = time.perf_counter()
        simulations.append(kp.Simulation(model, keys, backend="cpu"))
        starts.append(time.perf_counter() - began)
        simulations[-1].step(warm)

    def timed(simulation: kp.Simulation) -> float:
        began = time.perf_counter()
        simulation.step(steps)
        return 1000 * (time.perf_counter() - began) / steps

    turns = [list(map(timed, simulations)) for _ in range(5)]
    times = [statistics.median(own) for own in zip(*turns, strict=True)]
    for name, start, ms in zip(runs, starts, times, strict=True):
        print(f"| {name} | {start:.1f} | {ms:.2f} | {ms / times[0]:.2f} |", flush=True)


def voronoi() -> None:
    runs = {
        "Within 1": (EXAMPLES / "vicsek.py", MILLION),
        "Voronoi": (EXAMPLES / "voronoi.py", MILLION),
    }
    compare("A million Vicsek agents", runs, warm=30)


def delays() -> None:
    runs = {
        f"Lag {lag}": (EXAMPLES / "delayed.py", MILLION | {"delayed.lag": lag})
        for lag in (1, 0, 100)
    }
    compare("A million, delayed", runs, warm=101)


class Nearest(kp.Model):
    defaults = {"space.size": 36.8, "agents.count": 50_000}
    k = kp.Parameter(32)

    def step(self, me: Any, world: Any) -> None:
        me.position += 0.01 * world.mean(lambda other: other.offset, nearest=self.k)


def nearest() -> None:
    compare(
        "50,000 in 3D",
        {f"{k} nearest": (Nearest, {"nearest.k": k}) for k in (32, 33, 100, 256, 257)},
        1,
        1,
    )


class Seeing(Nearest):
    def step(self, me: Any, world: Any) -> None:
        seen = {"nearest": self.k, "where": lambda other: other.offset.x > -0.7 * other.distance}
        me.position += 0.01 * world.mean(lambda other: other.offset, **seen)


def filtered() -> None:
    runs = {"7 nearest": (Nearest, {"nearest.k": 7}), "Of those in view": (Seeing, {"seeing.k": 7})}
    compare("50,000 in 3D", runs)


def kinds(count: int) -> type[kp.Model]:
    """Each pair of species has its own constant."""
    liking = np.random.default_rng(1).uniform(-1, 1, (count, count)).tolist()

    def step(self: Any, me: Any, world: Any) -> None:
        species = [self.flock, *(getattr(self, name) for name in names)]
        row = liking[species.index(me.species)]
        force = world.sum(
            lambda o: row[species.index(o.species)] * (1 - o.distance) * kp.unit(o.offset), within=1
        )
        me.position += 0.01 * force

    names = {f"kind{k}": kp.Species(240_000 // count) for k in range(1, count)}
    defaults = {"space": {"dimensions": 2, "size": 240}, "agents.count": 240_000 // count}
    return type("Kinds", (kp.Model,), {"step": step, "defaults": defaults, **names})


def species() -> None:
    compare("240,000 agents", {f"{count} species": (kinds(count), {}) for count in (2, 12, 64)})


class Network(kp.Model):
    defaults = {"space": {"dimensions": 2, "size": 100}, "agents.count": 10_000}
    w1, w2, w3 = (kp.Table(np.full(shape, 0.01)) for shape in [(100, 4), (100, 100), (1, 100)])
    b1, b2 = kp.Table(np.zeros(100)), kp.Table(np.zeros(100))

    def step(self: Any, me: Any, world: Any) -> None:
        seen = [me.velocity, world.mean(lambda other: other.velocity, within=1)]
        first = [kp.tanh(x) for x in self.w1 @ seen + self.b1]
        second = [kp.tanh(x) for x in self.w2 @ first + self.b2]
        me.velocity = kp.rotate(me.velocity, (self.w3 @ second)[0])
        me.position += me.velocity


def network() -> None:
    compare("10,000 agents", {"A 4-100-100-1 network": (Network, {})})
    began = time.perf_counter()
    try:
        Program(Network).compile_for_cuda(2, 80, 13)
        print(f"\nNVRTC compiles it in {time.perf_counter() - began:.1f} s.")
    except kp.RunError as error:
        print(f"\n{error}")


class Discs(kp.Model):
    defaults = {"space": {"dimensions": 2, "size": 313}, "agents.count": 50_000}
    large = kp.Parameter(0)

    def step(self, me: Any, world: Any) -> None:
        me.position += 0.01 * world.sum(lambda other: -kp.unit(other.offset), within=1)


class SomeLarge(Discs):
    def step(self, me: Any, world: Any) -> None:
        reach = kp.where(me.id < self.large, 50.5, 1)
        me.position += 0.01 * world.sum(lambda other: -kp.unit(other.offset), within=reach, most=51)


def reach() -> None:
    runs = {"Within 1": (Discs, {}), "Four reach 50": (SomeLarge, {"some_large.large": 4})}
    compare("50,000 discs", runs, steps=20)


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:
        os.environ["KELPIE_CACHE"] = cache
        for part in (voronoi, delays, nearest, filtered, species, network, reach):
            if part.__name__ in sys.argv or len(sys.argv) == 1:
                part()


if __name__ == "__main__":
    main()
