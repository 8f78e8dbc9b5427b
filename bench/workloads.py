"""The flocks that the programs are compared on. Each is a rule and a starting state."""

import tomllib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from peers.protocol import Array, Case

from measure import kelpie, measure

MILLION = 1_000_000


@dataclass(frozen=True)
class Workload:
    """`steps` are timed at a time. `form` steps come first, with the preset's noise; the timed
    steps have none, since no two programs draw the same random numbers. `ours` is the program
    that stands for Kelpie, and `checked` the steps after which the others must agree with it."""

    agents: int
    size: list[float]
    steps: int = 2
    preset: str = "boids-benchmark"
    form: int = 0
    kind: str = "boids"
    ours: str = "kelpie"
    checked: int = 1
    rearrange: Callable[[Array], None] | None = field(default=None, repr=False)

    def prepare(self, folder: Path, threads: int) -> Case:
        keys = [
            f"agents.count={self.agents}",
            f"space.dimensions={len(self.size)}",
            f"space.size={self.size}",
        ]
        keys += [f"steps={self.form}", f"output.every={max(self.form, 1)}"]
        path, start = folder / "formed.h5", folder / "start.f32"
        measure([*kelpie("run", self.preset, *keys), "--overwrite", "-o", path])
        with h5py.File(path) as run:
            agents = run["particles/agents"]
            state = np.stack([agents["position/value"][-1], agents["velocity/value"][-1]])
            boids = tomllib.loads(run["parameters/config"].asstr()[...].item())["boids"]
        if self.rearrange:
            self.rearrange(state[0])
        state.tofile(start)
        x, y, z = [*self.size, 0][:3]
        names = "dt view_radius separation_radius alignment cohesion separation thrust max_speed"
        rule = {name: boids[name] for name in names.split()}
        if self.kind == "ants":
            rule["dt"] = 1
        periodic = int(self.rearrange is None)
        return Case(str(start), self.kind, threads, len(self.size), periodic, x, y, z, **rule)


def cube(agents: int, neighbours: float = 33.51, **more: Any) -> Workload:
    """With a view radius of 2, a density of 1 gives 33.51 neighbours."""
    return Workload(agents, [round((agents * 33.51 / neighbours) ** (1 / 3), 3)] * 3, **more)


def two_flocks(*apart: float) -> Workload:
    """Two cubes of half a million, in open space."""

    def move_half(positions: Array) -> None:
        positions[len(positions) // 2 :] += np.array(apart, np.float32)

    return cube(MILLION, 2 * 33.51, rearrange=move_half)


WORKLOADS = {
    "standard": cube(MILLION),
    "2d": Workload(MILLION, [612.0, 612.0], steps=4),
    "2d-sparse": Workload(MILLION, [1447.0, 1447.0], steps=4),
    "sparse": cube(MILLION, 3, steps=4),
    "dense": cube(MILLION, 500, steps=1),
    "murmuration": Workload(MILLION, [700.0, 700.0, 16.0], preset="murmuration", form=300),
    # At this distance the two fall in different cells of the peers' wrapping tables.
    "far-apart": two_flocks(10112, 10112, 10112),
    "thousand": cube(1000, steps=20),
    "hundred-thousand": cube(100_000),
    "ten-million": cube(10 * MILLION, steps=1),
    "nearest": cube(MILLION, kind="nearest"),
    "properties": cube(MILLION, kind="tagged"),
    # Scent needs some steps to spread and be followed.
    "ants": Workload(MILLION, [2048.0, 2048.0], steps=20, kind="ants", checked=10),
    "python": cube(MILLION, ours="traced"),
}
