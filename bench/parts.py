"""What the engine's parts cost. Each figure is a median of turns taken in a row."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

from measure import BUILD, measure


def step(preset: str, *keys: str, threads: int = 1) -> float:
    words = [str(BUILD / "kelpie"), "run", preset, "--json", "--quiet", "--backend", "cpu"]
    words += [word for key in keys for word in ("--set", key)]
    words += ["--threads", str(threads)] if threads else []
    return float(measure(words).report["ms_per_step"])


def in_turn(*works: Callable[[], float]) -> list[float]:
    turns = [[work() for work in works] for _ in range(5)]
    return [statistics.median(times) for times in zip(*turns, strict=True)]


def tree(periodic: bool) -> float:
    points = 36.8 * np.random.default_rng(1).random((50_000, 3))
    start = time.perf_counter()
    cKDTree(points, boxsize=36.8 if periodic else None).query(points, 8)
    return 1000 * (time.perf_counter() - start)


def nearest() -> None:
    print(
        "| 50,000 boids, 7 nearest | View 2, ms | View 1,000, ms | cKDTree, ms |\n|---|---|---|---|"
    )
    for boundary in ("periodic", "open"):
        keys = ["agents.count=50000", "space.size=36.8", f"space.boundary={boundary}"]
        short = partial(step, "boids-benchmark", *keys, "boids.nearest=7")
        times = in_turn(
            short, partial(short, "boids.view_radius=1000"), partial(tree, boundary == "periodic")
        )
        print(f"| {boundary} | {' | '.join(f'{ms:.1f}' for ms in times)} |")


def clump(folder: Path) -> None:
    print("\n| A clump, with 1% strays up to 1e8 away | ns for each boid |\n|---|---|")
    for count in (12_500, 50_000, 200_000, 800_000):
        random = np.random.default_rng(count)
        points = random.normal(size=(count, 3)) * count ** (1 / 3) / 4
        points[::100] *= 10 ** random.uniform(1, 6, (count // 100, 1))
        np.save(folder / "clump.npy", points)
        keys = ["space.boundary=open", "boids.nearest=7", "boids.view_radius=1e9", "steps=4"]
        (ms,) = in_turn(partial(step, "boids-benchmark", *keys, f"agents.file={folder}/clump.npy"))
        print(f"| {count:,} | {1e6 * ms / count:.0f} |")


def main() -> None:
    nearest()
    with tempfile.TemporaryDirectory() as folder:
        clump(Path(folder))
    times = measure([str(BUILD / "bench/properties")]).report
    standard, ants = in_turn(
        partial(step, "boids-benchmark", threads=0), partial(step, "ants-million", threads=0)
    )
    print("\n| On all cores | Over the standard step |\n|---|---|")
    print(f"| Four properties | {times['own'] / times['none']:.2f} |")
    print(f"| Reading all four of each neighbour | {times['neighbours'] / times['none']:.2f} |")
    print(f"| A million ants | {ants / standard:.2f} |", flush=True)
    package = os.environ | {"PYTHONPATH": str(BUILD / "python")}
    subprocess.run(
        [sys.executable, Path(__file__).with_name("rule_parts.py")], env=package, check=True
    )


if __name__ == "__main__":
    main()
