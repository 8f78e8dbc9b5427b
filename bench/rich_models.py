"""The published figures of the examples with richer rules, as means and deviations over runs."""

import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import kelpie as kp
import numpy as np

EXAMPLES = Path(__file__).parent.parent / "examples/python"


def unit(vectors: Any) -> Any:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def order(run: kp.Simulation) -> float:
    return float(np.linalg.norm(unit(run.velocities).mean(axis=0)))


def milling(run: kp.Simulation) -> float:
    x, v = (unit(one - one.mean(axis=0)) for one in (run.positions, run.velocities))
    return abs(float(np.mean(x[:, 0] * v[:, 1] - x[:, 1] * v[:, 0])))


def sampled(
    run: kp.Simulation, steps: Iterable[int], *measures: Callable[[kp.Simulation], Any]
) -> Any:
    """[step, measure]"""
    found = []
    for step in steps:
        run.step(step - run.steps)
        found.append([measure(run) for measure in measures])
    return np.array(found)


def voronoi(noise: float, seed: int) -> list[float]:
    run = kp.Simulation(EXAMPLES / "voronoi.py", {"voronoi.noise": noise, "seed": seed}, threads=1)
    return [sampled(run, range(505, 2501, 5), order).mean()]


def influential(cell: tuple[float, ...], seed: int) -> Any:
    keys = dict(zip(("heeded", "attraction", "alignment"), cell, strict=True))
    run = kp.Simulation(EXAMPLES / "influential.py", {"influential": keys, "seed": seed}, threads=1)
    return sampled(run, range(4020, 8001, 20), order, milling).mean(axis=0)


def wolves(_: object, seed: int) -> Any:
    run = kp.Simulation(EXAMPLES / "wolves.py", {"seed": seed}, threads=1)
    counts = sampled(run, (10, 25, 100), lambda one: np.bincount(one.species, minlength=2))
    return counts[:, 0].T.ravel()


def delayed(lag: int, seed: int) -> list[float]:
    run = kp.Simulation(EXAMPLES / "delayed.py", {"delayed.lag": lag, "seed": seed}, threads=1)
    early = sampled(run, range(1, 101), order).mean()
    return [sampled(run, range(2005, 4001, 5), order).mean(), early]


def chemotaxis(smooth: bool, seed: int) -> list[float]:
    """Walkers that drift up sin x, and diffuse, settle to exp(sin x). This is the worst bin."""

    class Walker(kp.Model):
        defaults = {"space": {"dimensions": 2, "size": 2 * np.pi}, "fields.cells": 16}
        scent = kp.Field()

        def step(self, me: Any, world: Any) -> None:
            aside = kp.vector(0.01, 0)
            ends = [world.field(self.scent, me.position + way) for way in (-aside, aside)]
            drift = (
                world.gradient(self.scent, me.position)
                if smooth
                else aside * (ends[1] - ends[0]) * 5e3
            )
            me.position += 0.005 * drift + 0.1 * world.normal()

    x = (np.arange(16) - 7.5) * np.pi / 8
    keys = {"fields.scent.start": np.tile(np.sin(x), (16, 1)), "agents.count": 20000, "seed": seed}
    run = kp.Simulation(Walker, keys, threads=1)
    counts = sampled(
        run,
        range(1000, 3001, 50),
        lambda one: np.histogram(one.positions[:, 0], 16, (-np.pi, np.pi))[0],
    )
    exact = np.exp(np.sin((np.arange(1600) - 799.5) * np.pi / 800)).reshape(16, -1).sum(axis=1)
    return [np.abs(counts.sum(axis=(0, 1)) / counts.sum() * exact.sum() / exact - 1).max()]


CHECKS: list[tuple[Callable[[Any, int], Any], str, list[Any], int]] = [
    (voronoi, "order", [0.4, 0.55, 0.6, 0.7], 8),
    (
        influential,
        "order, milling",
        [(1, 0.22, 0.6), (1, 0.37, 0.2), (1, 0.6, 0.6), (2, 0.37, 0.2)],
        40,
    ),
    (wolves, "sheep, then wolves, after 10, 25 and 100 steps", [""], 100),
    (delayed, "order late and early", [0, 1, 3, 20], 24),
    (chemotaxis, "the worst bin's error, if smooth", [True, False], 2),
]


def main() -> None:
    for check, meaning, cells, runs in CHECKS:
        if sys.argv[1:] and check.__name__ not in sys.argv[1:]:
            continue
        print(f"{check.__name__}, {runs} runs: {meaning}")
        for cell in cells:
            first = check(cell, 0)
            with ThreadPoolExecutor(2) as pool:
                found = np.array([first, *pool.map(partial(check, cell), range(1, runs))])
            figures = (f"{one.mean():.4g} ({one.std(ddof=1):.3g})" for one in found.T)
            print(f"  {cell}: {', '.join(figures)}", flush=True)


if __name__ == "__main__":
    main()
