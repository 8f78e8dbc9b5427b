"""How the benchmark talks to each program, plain.cpp included.

A program's arguments are the fields of `Case`, in order. It reads commands from its standard input
and answers each with a line "done SECONDS":

    step N       takes N steps
    save FILE    writes all positions, then all velocities, by agent, as raw float32

The starting file has the same layout.
"""

import sys
import time
from collections.abc import Callable
from dataclasses import astuple, dataclass, fields
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# Where space is open, cells wrap round a table of this many on each axis, as in Warp's HashGrid.
OPEN_CELLS = 128
NEAREST = 7


@dataclass(frozen=True)
class Case:
    """`kind` is boids, or a variant of them: nearest, which heeds only the NEAREST, or tagged, the
    rule of tagged_boids.py. For ants, it is the preset ants-million, and only the box counts."""

    start: str
    kind: str
    threads: int
    dimensions: int
    periodic: int
    size_x: float
    size_y: float
    size_z: float
    dt: float
    view_radius: float
    separation_radius: float
    alignment: float
    cohesion: float
    separation: float
    thrust: float
    max_speed: float

    @property
    def size(self) -> list[float]:
        return [self.size_x, self.size_y, self.size_z][: self.dimensions]

    @property
    def cells(self) -> list[int]:
        return [int(edge / self.view_radius) if self.periodic else OPEN_CELLS for edge in self.size]

    @property
    def cell_widths(self) -> list[float]:
        pairs = zip(self.size, self.cells, strict=True)
        return [edge / cells if self.periodic else self.view_radius for edge, cells in pairs]

    @property
    def rule(self) -> dict[str, float]:
        names = [field.name for field in fields(self)]
        return {name: getattr(self, name) for name in names[names.index("dt") :]}

    def arguments(self) -> list[str]:
        return [str(value) for value in astuple(self)]

    def read(self, path: str | Path) -> Array:
        """Indexed by position or velocity, agent and axis."""
        return np.fromfile(path, np.float32).reshape(2, -1, self.dimensions)


class Flock(Protocol):
    def step(self, steps: int) -> None: ...
    def state(self) -> tuple[Array, Array]: ...


def serve(make: Callable[[Case, Array, Array], Flock]) -> None:
    kinds: list[Any] = [field.type for field in fields(Case)]
    case = Case(*(kind(word) for kind, word in zip(kinds, sys.argv[1:], strict=True)))
    flock = make(case, *case.read(case.start))
    for line in sys.stdin:
        command, argument = line.rstrip("\n").split(" ", 1)
        start = time.perf_counter()
        if command == "step":
            flock.step(int(argument))
        else:
            with Path(argument).open("wb") as file:
                for part in flock.state():
                    np.asarray(part, np.float32).tofile(file)
        print("done", time.perf_counter() - start, flush=True)
